package notice_test

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"

	"github.com/massdist/massdist/notice"
)

var tol, as = notice.Setting{Name: "Settings.Tol"}, notice.Setting{Name: "Options.As"}

func flag(s notice.Setting) string {
	return fmt.Sprint(map[string]string{tol.Name: "--tol", as.Name: "--as"}[s.Name], ":", s.Value)
}

func TestSettingsAreWordedThroughAnyWrapping(t *testing.T) {
	inner := notice.New("inner", "%w at 100%%: set %v", io.EOF, as.To("image"))
	inRow := fmt.Errorf("row 3: %w", inner)
	outer := notice.New("outer", "a file named %q: %w, or raise %v", "Settings.Tol", inRow, tol)
	err := errors.Join(fmt.Errorf("first: %w", outer), notice.New("other", "lower %v", tol.To(0.5)))

	const inGo = `first: a file named "Settings.Tol": row 3: EOF at 100%: ` +
		`set Options.As = "image", or raise Settings.Tol` +
		"\nlower Settings.Tol = 0.5"
	const inFlags = `first: a file named "Settings.Tol": row 3: EOF at 100%: set --as:image, or raise --tol:<nil>` +
		"\nlower --tol:0.5"
	if err.Error() != inGo {
		t.Errorf("in Go: %s", err)
	}
	if got := notice.Word(err, flag); got != inFlags {
		t.Errorf("in flags: %s", got)
	}
	if found, ok := errors.AsType[*notice.Notice](err); !ok || found.Code != "outer" || !errors.Is(err, io.EOF) {
		t.Errorf("the first notice is %v", found)
	}
	if cures := outer.Cures(); !slices.Equal(cures, []notice.Setting{as.To("image"), tol}) {
		t.Errorf("the cures are %v", cures)
	}
}

func TestWordTakesNil(t *testing.T) {
	if text := notice.Word(nil, notice.Setting.String); text != "" {
		t.Errorf("no error reads %q", text)
	}
	if text := notice.Word(notice.New("code", "raise %v", tol), nil); text != "raise Settings.Tol" {
		t.Errorf("without names the text is %q", text)
	}
}
