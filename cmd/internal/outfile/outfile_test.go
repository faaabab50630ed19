//go:build unix

package outfile

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"
	"syscall"
	"testing"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func text(s string) func(io.Writer) error {
	return func(w io.Writer) error { _, err := io.WriteString(w, s); return err }
}

func wantFile(t *testing.T, path, content string, files int) {
	t.Helper()
	got, err := os.ReadFile(path)
	entries, _ := os.ReadDir(".")
	if err != nil || string(got) != content || len(entries) != files {
		t.Errorf("%s holds %q (%v) among %v; want %q among %d files", path, got, err, entries, content, files)
	}
}

func TestWriteIsWholeOrNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, Write("out", text("old")), os.Chmod("out", 0o640))
	err := Write("out", func(w io.Writer) error {
		must(t, text(strings.Repeat("new", 1<<16))(w))
		wantFile(t, "out", "old", 2)
		return context.Canceled
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the error of fill", err)
	}
	wantFile(t, "out", "old", 1)

	must(t, Write("out", text("new")))
	wantFile(t, "out", "new", 1)
	if info, _ := os.Stat("out"); info.Mode().Perm() != 0o640 {
		t.Errorf("permissions became %v", info.Mode())
	}
}

func TestWriteThroughLinkAndPipe(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Symlink("real", "link"), Write("link", text("linked")))
	wantFile(t, "real", "linked", 2)

	must(t, syscall.Mkfifo("pipe", 0o600), Check([]string{"pipe"}, nil))
	done := make(chan error)
	go func() { done <- Write("pipe", text("piped")) }()
	wantFile(t, "pipe", "piped", 3)
	must(t, <-done)
}

func TestCheck(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("in", []byte("data"), 0o600), os.WriteFile("locked", nil, 0o400), os.Link("in", "hard"),
		os.Symlink("in", "soft"), os.Symlink("new", "dangling"), os.Symlink(".", "here"), os.Symlink("loop", "loop"))
	for outputs, want := range map[string]string{
		"new other": "", "new  ": "", "./in": "replace the input", "hard": "replace the input", "soft": "replace the input",
		"new here/new": "same file", "dangling new": "same file", "no/new": "folder no does not exist",
		"here": "is a folder", "locked": "read-only", "loop": "loop", "in/new": "in/new",
	} {
		err := Check(strings.Split(outputs, " "), []string{"absent", "in"})
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", outputs, err, want)
		}
	}
	wantFile(t, "in", "data", 7)
}
