package plot

import (
	"unicode/utf8"

	"gonum.org/v1/plot/font"

	"github.com/massdist/massdist/cmd/internal/printable"
)

// maxLabel is how many characters fit above a panel, beside its mass.
const maxLabel = 28

const spelledNote = `A code such as \u6771 is a character that the font lacks; an SVG has it.`

// label makes a name from a file fit to draw, and keeps its end, where paths
// differ. An SVG leaves the glyphs to its viewer. In a PNG, the characters
// that our font lacks are spelled as codes, which spelled reports.
func label(name, format string) (text string, spelled bool) {
	face := font.DefaultCache.Lookup(textStyle(10).Font, 10).Face
	inFont := func(r rune) bool {
		glyph, err := face.GlyphIndex(nil, r)
		return format == "svg" || err == nil && glyph != 0
	}
	for len(name) > 0 {
		_, size := utf8.DecodeLastRuneInString(name)
		last := name[len(name)-size:]
		shown := printable.Within(last, inFont)
		if utf8.RuneCountInString(shown+text) > maxLabel {
			return "…" + text, spelled
		}
		name = name[:len(name)-size]
		text = shown + text
		spelled = spelled || shown != printable.String(last)
	}
	return text, spelled
}
