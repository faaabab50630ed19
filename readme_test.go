package massdist

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
)

func TestReadmeCodeRuns(t *testing.T) {
	readme, err := os.ReadFile("README.md")
	tc.Must(t, err)
	_, code, _ := strings.Cut(string(readme), "```go\n")
	code, _, _ = strings.Cut(code, "```")
	program := "package main\n\nimport (\n\"context\"\n\"fmt\"\n\"log\"\n"
	for _, name := range []string{"discrepancy", "kernel", "load", "sinkhorn"} {
		program += `"github.com/massdist/massdist/` + name + "\"\n"
	}
	program += ")\n\nfunc check(err error) { if err != nil { log.Fatal(err) } }\n\nfunc main() {\n" + code + "}\n"

	folder := t.TempDir()
	for name, text := range map[string]string{"main.go": program, "a.csv": "x,mass\n0,1\n1,2\n", "b.csv": "x,mass\n0.25,0.5\n0.5,0.25\n1.5,0.75\n"} {
		tc.Must(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
	}
	binary := filepath.Join(folder, "readme")
	if out, err := exec.CommandContext(t.Context(), "go", "build", "-o", binary, filepath.Join(folder, "main.go")).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	run := exec.CommandContext(t.Context(), binary)
	run.Dir = folder
	if out, err := run.CombinedOutput(); err != nil || !strings.HasPrefix(string(out), "1.10201") {
		t.Errorf("%v: %s", err, out)
	}
}
