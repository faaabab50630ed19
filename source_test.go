package massdist

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
)

// eachNode visits the syntax of all the module's Go files but its tests.
func eachNode(t *testing.T, visit func(path string, node ast.Node)) {
	tc.Must(t, filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		if err != nil {
			return err
		}
		for node := range ast.Preorder(file) {
			visit(path, node)
		}
		return nil
	}))
}

// A setting that a message spells out would reach the command's user under its name in Go.
func TestNoMessageSpellsOutASetting(t *testing.T) {
	spelled := regexp.MustCompile(`\b(Options|Settings|Problem|Test)\.[A-Z]\w*`)
	names := 0
	eachNode(t, func(path string, node ast.Node) {
		text, ok := node.(*ast.BasicLit)
		if !ok {
			return
		}
		switch name := spelled.FindString(text.Value); {
		case name == "":
		case text.Value == `"`+name+`"`: // the setting's definition, or its entry in a table
			names++
		default:
			t.Errorf("%s: %s should take a notice.Setting", path, text.Value)
		}
	})
	if names == 0 {
		t.Error("no source was read")
	}
}

func TestManualListsEveryCode(t *testing.T) {
	manual := read(t, "docs/notices.md")
	eachNode(t, func(path string, node ast.Node) {
		call, ok := node.(*ast.CallExpr)
		if !ok || len(call.Args) < 2 {
			return
		}
		function, isSelector := call.Fun.(*ast.SelectorExpr)
		code, isLiteral := call.Args[0].(*ast.BasicLit)
		if !isSelector || !isLiteral {
			return
		}
		owner, isName := function.X.(*ast.Ident)
		makesNotice := isName && owner.Name == "notice" && function.Sel.Name == "New" || function.Sel.Name == "warn"
		if makesNotice && !strings.Contains(manual, "| `"+strings.Trim(code.Value, `"`)+"` |") {
			t.Errorf("%s: the code %s is not in docs/notices.md", path, code.Value)
		}
	})
}

// A program that only computes must not have to build the readers or the plots.
func TestImportsStayLight(t *testing.T) {
	out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()
	tc.Must(t, err)
	if heavy := regexp.MustCompile(`massdist/(load|cmd)\b|gonum.org/v1/plot`).Find(out); heavy != nil {
		t.Errorf("the root package imports %s", heavy)
	}
}
