package massdist

import (
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
)

func TestReadmeCodeRuns(t *testing.T) {
	if out := runGo(t, goBlocks(t, "README.md")[0]); !strings.HasPrefix(out, "1.10201") {
		t.Errorf("the value is not that of the package's example: %s", out)
	}
}

// The page says that each piece needs only the first two, so the others get a scope each.
func TestHowTosRun(t *testing.T) {
	blocks := goBlocks(t, "docs/go.md")
	out := runGo(t, blocks[0]+blocks[1]+"{\n"+strings.Join(blocks[2:], "}\n{\n")+"}\n")
	succeeded := strings.Contains(out, "stopped at a residual") && strings.Contains(out, "aligned: true")
	if strings.Contains(out, "NaN") || !succeeded {
		t.Errorf("got %s", out)
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	pages, err := filepath.Glob("docs/*.md")
	tc.Must(t, err)
	for _, page := range append(pages, "README.md") {
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)#?([^):]*)\)`).FindAllStringSubmatch(read(t, page), -1) {
			target, anchor := page, link[2]
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			_, err := os.Stat(target)
			if err != nil || anchor != "" && !slices.Contains(anchors(read(t, target)), anchor) {
				t.Errorf("%s: the link %s is broken", page, link[0])
			}
		}
	}
}

// anchors returns the names that GitHub gives to a page's headings.
func anchors(text string) (names []string) {
	punctuation := regexp.MustCompile(`[^\pL\pN _-]`)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(text, -1) {
		words := punctuation.ReplaceAllString(strings.ToLower(heading[1]), "")
		names = append(names, strings.ReplaceAll(words, " ", "-"))
	}
	return names
}

func read(t *testing.T, page string) string {
	text, err := os.ReadFile(page)
	tc.Must(t, err)
	return string(text)
}

func goBlocks(t *testing.T, page string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(read(t, page), -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

// runGo runs the body of a main function beside some small files, and returns what it prints.
func runGo(t *testing.T, body string) string {
	imports := []string{"context", "errors", "fmt", "math", "slices", "time", "github.com/massdist/massdist"}
	imports = append(imports, "math/rand/v2", "gonum.org/v1/gonum/mat", "gonum.org/v1/gonum/stat")
	for _, name := range strings.Fields("barycenter change drift fastsum flow kernel load measure notice pairwise sinkhorn") {
		imports = append(imports, "github.com/massdist/massdist/"+name)
	}
	program, code := "package main\n", regexp.MustCompile("//.*").ReplaceAllString(body, "")
	for _, name := range imports {
		if regexp.MustCompile(`\b` + path.Base(strings.TrimSuffix(name, "/v2")) + `\.`).MatchString(code) {
			program += "import \"" + name + "\"\n"
		}
	}
	program += "func check(err error) { if err != nil { panic(err) } }\nfunc main() {\n" + body + "}\n"

	folder := t.TempDir()
	for name, text := range map[string]string{
		"main.go": program, "a.csv": "x,mass\n0,1\n1,2\n", "b.csv": "x,mass\n0.25,0.5\n0.5,0.25\n1.5,0.75\n",
		"training.csv": "age,region\n30,north\n45,south\n52,\n", "tuesday.csv": "region,age\nwest,61\n",
	} {
		tc.Must(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
	}
	binary := filepath.Join(folder, "manual")
	build := exec.CommandContext(t.Context(), "go", "build", "-o", binary, filepath.Join(folder, "main.go"))
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	run := exec.CommandContext(t.Context(), binary)
	run.Dir = folder
	out, err := run.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return string(out)
}
