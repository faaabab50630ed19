package answer

import (
	"bytes"
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/notice"
)

func newPage() *Page {
	return &Page{Wording: func(notice.Setting) string { return "THE SETTING" }}
}

func TestJSONKeepsOrderAndSpellsWhatItLacks(t *testing.T) {
	p := newPage()
	p.Report.Add("z", math.Copysign(0, -1))
	p.Report.Add("eta", math.Inf(1))
	p.Report.AddIf("mmd", 1.0, false)
	p.JSONOnly.Add("a \"name\"", "\u009b")
	var text, compact bytes.Buffer
	if err := p.WriteJSON(&text); err != nil {
		t.Fatal(err)
	}
	if err := json.Compact(&compact, text.Bytes()); err != nil {
		t.Fatal(err)
	}
	const want = `{"z":0,"eta":"inf","mmd":null,"a \"name\"":"\u009b","warnings":[],"notices":[]}`
	if compact.String() != want {
		t.Errorf("got %s, want %s", &compact, want)
	}
}

func TestNaNIsAnErrorAndWritesNothing(t *testing.T) {
	p := newPage()
	p.Report.Add("value", math.NaN())
	var text bytes.Buffer
	if err := p.WriteJSON(&text); err == nil || !strings.Contains(err.Error(), "value") || text.Len() > 0 {
		t.Errorf("got %v and %q", err, &text)
	}
}

func TestAWarningIsGivenOnceInTheReadersWords(t *testing.T) {
	p := newPage()
	warning := notice.New("note", "try %v", setting.Permutations)
	if got := p.Warn(warning); got != "try THE SETTING" {
		t.Errorf("got %q at first", got)
	}
	if got := p.Warn(warning); got != "" {
		t.Errorf("got %q again", got)
	}
}

func TestTheVerdictOfATest(t *testing.T) {
	for _, c := range []struct {
		p            float64
		permutations int
		want         string
	}{
		{0.1, 9, "The test cannot tell"},
		{0.05, 19, "The samples differ"},
		{0.051, 999, "The test finds no difference"},
	} {
		p := newPage()
		p.sayTest(c.p, c.permutations)
		if !strings.HasPrefix(p.Words[0], c.want) {
			t.Errorf("p = %g of %d: got %q, want %q", c.p, c.permutations, p.Words[0], c.want)
		}
	}
}

func TestOnlyAllAndNoneAreRoundPercentages(t *testing.T) {
	for share, want := range map[float64]string{
		0: "0%", 1e-9: "under 0.01%", 0.12345: "12.3%", 0.99999: "over 99.9%", 1: "100%",
	} {
		if got := Percent(share); got != want {
			t.Errorf("%g: got %s, want %s", share, got, want)
		}
	}
}
