package load

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/massdist/massdist/notice"
)

// asFlag words a setting as a front end might.
func asFlag(s notice.Setting) string {
	flag := "--" + strings.ToLower(strings.TrimPrefix(s.Name, "Options."))
	if s.Value != nil {
		return fmt.Sprint(flag, " ", s.Value)
	}
	return flag
}

func TestRefusalsHaveCodesAndCures(t *testing.T) {
	for _, c := range []struct {
		content     string
		options     Options
		code, words string
	}{
		{"1,2\n", Options{As: Geo, Invert: true}, "bad-setting", "--invert and --nodata do not apply with --as geo"},
		{"x,y\n1,2\n3,\n", Options{}, "missing-value", "with --skipincomplete, or choose others with --columns"},
		{"1,234;2\n", Options{}, "ambiguous", "--decimal point or --decimal comma"},
		{"1,-2\n", Options{As: Image}, "bad-value", "give it as --nodata"},
		{"1,2\n", Options{MaxBytes: 9}, "memory", "(see --maxbytes)"},
		{"1,1e308\n2,1e308\n", Options{Weight: "2"}, "too-large", "the total mass overflows"},
		{"\x1f\x8b", Options{}, "unreadable", "gzip"},
	} {
		_, err := Read(strings.NewReader(c.content), "a.csv", &c.options)
		n, ok := errors.AsType[*notice.Notice](err)
		if !ok || n.Code != c.code || !strings.Contains(notice.Word(err, asFlag), c.words) {
			t.Errorf("%q: got %v, want the code %s and %q", c.content, err, c.code, c.words)
		}
	}
}

func TestWarningsAndNotesAreValuesToo(t *testing.T) {
	d, err := Read(strings.NewReader("caf\xe9;weight\n1;2\n3;4\n"), "a.csv", nil)
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(d.Warnings, notice.Texts(d.Notices)) || !slices.Equal(d.Notes, notice.Texts(d.Remarks)) {
		t.Fatalf("the texts %q and %q differ from the values %q and %q", d.Warnings, d.Notes, d.Notices, d.Remarks)
	}
	if n := d.Notices[0]; n.Code != "maybe-weight" || n.Cures()[0].Name != "Options.Weight" {
		t.Errorf("got the code %s and the cures %v", n.Code, n.Cures())
	}
	if note := notice.Word(d.Remarks[0], asFlag); !strings.HasSuffix(note, "(see --encoding)") {
		t.Errorf("got the note %q", note)
	}
}
