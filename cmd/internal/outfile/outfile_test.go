//go:build unix

package outfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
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
		"new other":    "",
		"new  ":        "",
		"./in":         "replace the input",
		"hard":         "replace the input",
		"soft":         "replace the input",
		"new here/new": "same file",
		"dangling new": "same file",
		"no/new":       "folder no does not exist",
		"here":         "is a folder",
		"locked":       "read-only",
		"loop":         "loop",
		"in/new":       "in/new",
	} {
		err := Check(strings.Split(outputs, " "), []string{"absent", "in"})
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", outputs, err, want)
		}
	}
	wantFile(t, "in", "data", 7)
}

func TestInheritedDescriptorIsWrittenTo(t *testing.T) {
	t.Chdir(t.TempDir())
	// These stay open on exec, as a shell's do.
	writable, errWritable := syscall.Open("log", syscall.O_WRONLY|syscall.O_CREAT, 0o600)
	readable, errReadable := syscall.Open("log", syscall.O_RDONLY, 0)
	ours, errOurs := os.OpenFile("log", os.O_WRONLY, 0)
	must(t, errWritable, errReadable, errOurs)
	defer func() { must(t, syscall.Close(writable), syscall.Close(readable), ours.Close()) }()

	path := fmt.Sprintf("/dev/fd/%d", writable)
	_, err := syscall.Write(writable, []byte("before "))
	must(t, err, os.Symlink(path, "link"), Check([]string{path}, nil), Write(path, text("first ")),
		Write("link", text("second ")))
	_, err = syscall.Write(writable, []byte("after"))
	must(t, err)
	wantFile(t, "log", "before first second after", 2)

	for _, descriptor := range []int{readable, int(ours.Fd()), 999} {
		err := Check([]string{fmt.Sprintf("/dev/fd/%d", descriptor)}, nil)
		if err == nil || !strings.Contains(err.Error(), "open for writing") {
			t.Errorf("descriptor %d: %v", descriptor, err)
		}
	}
	if Check([]string{path}, []string{"log"}) == nil || Check([]string{path, "log"}, nil) == nil ||
		Check([]string{Stdout, Stdout}, nil) == nil {
		t.Error("a descriptor may spoil an input or another output")
	}
}

func TestAbandonLeavesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, Write("out", text("old")))
	err := Write("out", func(io.Writer) error {
		Abandon()
		wantFile(t, "out", "old", 1)
		return nil
	})
	if err == nil {
		t.Error("an abandoned write succeeded")
	}
}

// Only root can make another user's files, so the test needs root, and then runs itself as that user.
func TestAnotherUsersFileStays(t *testing.T) {
	const variable, nobody = "OUTFILE_TEST_FOLDER", 65534
	if folder := os.Getenv(variable); folder != "" {
		t.Chdir(folder)
		for path, want := range map[string]string{
			"open/private": "permission denied", "sticky/shared": "another user's", "new": "permission denied",
		} {
			err := Check([]string{path}, nil)
			if err == nil || !strings.Contains(err.Error(), want) || Write(path, text("new")) == nil {
				t.Errorf("%s: got %v, want %q", path, err, want)
			}
		}
		must(t, Write("open/shared", text("new")))
		return
	}
	if os.Geteuid() != 0 {
		t.Skip("needs root")
	}
	folder := t.TempDir()
	t.Chdir(folder)
	self, err := os.Executable()
	must(t, err)
	program, err := os.ReadFile(self)
	must(t, err, os.WriteFile("test", program, 0o700), os.Mkdir("open", 0o700), os.Mkdir("sticky", 0o700))
	for _, name := range []string{"open/private", "open/shared", "sticky/shared"} {
		must(t, os.WriteFile(name, []byte("old"), 0o600))
	}
	for name, mode := range map[string]os.FileMode{
		"..":            0o755,
		".":             0o755,
		"test":          0o755,
		"open":          0o777,
		"sticky":        0o777 | os.ModeSticky,
		"open/private":  0o644,
		"open/shared":   0o666,
		"sticky/shared": 0o666,
	} {
		must(t, os.Chmod(name, mode))
	}
	child := exec.Command("./test", "-test.run", t.Name())
	child.Env = append(os.Environ(), variable+"="+folder)
	child.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	if out, err := child.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
	wantFile(t, "open/private", "old", 3)
	wantFile(t, "open/shared", "new", 3)

	must(t, Write("open/shared", text("root's")))
	if info, err := os.Stat("open/shared"); err != nil || info.Sys().(*syscall.Stat_t).Uid != nobody {
		t.Errorf("root took over the file that it replaced: %v", err)
	}
}
