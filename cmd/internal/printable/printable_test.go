package printable

import "testing"

func TestString(t *testing.T) {
	for name, want := range map[string]string{
		"café 東京 \ufffd.csv":     "café 東京 \ufffd.csv",
		"می\u200cرود":            "می\u200cرود",
		"caf\xe9.csv":            `caf\xe9.csv`,
		"\x1b[2J\r\n\t\x7f":      `\x1b[2J\x0d\x0a\x09\x7f`,
		"\u009b\u202e\U0001ffff": `\u009b\u202e\U0001ffff`,
	} {
		if got := String(name); got != want {
			t.Errorf("%q is shown as %q, want %q", name, got, want)
		}
	}
	if got := Within("é東", func(r rune) bool { return r < 256 }); got != `é\u6771` {
		t.Errorf("in a Latin font: %q", got)
	}
}
