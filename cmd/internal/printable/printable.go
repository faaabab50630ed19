// Package printable makes names that come from files safe to show.
package printable

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// String spells out, as \x1b or \u202e, whatever in s is not text: bytes that
// are not UTF-8, and the characters that a terminal would obey or XML forbids.
func String(s string) string { return Within(s, func(rune) bool { return true }) }

// Within is String for a font, and also spells out the characters that it lacks.
func Within(s string, inFont func(rune) bool) string {
	var out strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		invalid := r == utf8.RuneError && size == 1
		switch {
		case !invalid && IsText(r) && inFont(r):
			out.WriteString(s[:size])
		case size == 1:
			fmt.Fprintf(&out, `\x%02x`, s[0])
		case r <= 0xffff:
			fmt.Fprintf(&out, `\u%04x`, r)
		default:
			fmt.Fprintf(&out, `\U%08x`, r)
		}
		s = s[size:]
	}
	return out.String()
}

// IsText reports whether r shows as itself. The joiners that Persian and emoji need do.
func IsText(r rune) bool {
	return !unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control, unicode.Noncharacter_Code_Point)
}
