package load

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\ufeff"

var errBinary = errors.New("the file is not a text table, .npy, PLY, PNG, JPEG or TIFF; if it is text, name its character set with --encoding")

// encodingAliases holds the spellings of Windows and Python that the web's index lacks.
var encodingAliases = map[string]string{
	"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "cp874": "windows-874",
	"latin-1": "latin1", "utf-8-sig": "utf-8", "utf16": "utf-16", "utf-16-le": "utf-16le", "utf-16-be": "utf-16be",
}

func encodingNamed(name string) (encoding.Encoding, bool) {
	if name == "" || name == "auto" {
		return nil, true
	}
	enc, err := htmlindex.Get(cmp.Or(encodingAliases[strings.ToLower(name)], name))
	return enc, err == nil
}

// readText returns the content as UTF-8 with lines that end in LF or CRLF.
func (c *cloud) readText(src source) (string, error) {
	head := src.head(512)
	enc, name := wideEncoding(head)
	switch {
	case strings.HasPrefix(head, byteOrderMark):
		enc = nil
	case c.opt.encoding != nil && !strings.HasPrefix(head, "\xff\xfe") && !strings.HasPrefix(head, "\xfe\xff"):
		enc, name = c.opt.encoding, c.opt.Encoding
	}
	if enc == nil && strings.Contains(head, "\x00") {
		return "", errBinary
	}
	text, err := c.whole(src)
	if err != nil {
		return "", err
	}
	if enc != nil || !utf8.ValidString(text) {
		if text, err = c.decode(text, enc, name); err != nil {
			return "", err
		}
	}
	if strings.Contains(text, "\x00") {
		return "", errBinary
	}
	if n := strings.Count(text, "\r"); n > 0 && n != strings.Count(text, "\r\n") {
		text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
	}
	return strings.TrimSuffix(strings.TrimLeft(text, byteOrderMark), "\x1a"), nil // DOS ends text with Ctrl-Z
}

// wideEncoding tells UTF-16 and UTF-32 by the byte-order mark, or by the zero
// halves of UTF-16's digits.
func wideEncoding(head string) (encoding.Encoding, string) {
	var zeros [2]int
	for i := range len(head) {
		if head[i] == 0 {
			zeros[i%2]++
		}
	}
	switch starts := func(mark string) bool { return strings.HasPrefix(head, mark) }; {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32"
	case starts("\xff\xfe"), starts("\xfe\xff"), zeros[1] > len(head)/4 && zeros[0] < zeros[1]/4+1:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16"
	case zeros[0] > len(head)/4 && zeros[1] < zeros[0]/4+1:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "UTF-16"
	}
	return nil, ""
}

// decode converts text to UTF-8. Without an encoding it guesses for the bytes
// that are not UTF-8 yet, which can garble a name but not a digit.
func (c *cloud) decode(text string, enc encoding.Encoding, name string) (string, error) {
	if err := c.spend("the decoded text", float64(len(text))); err != nil {
		return "", err
	}
	if enc != nil {
		c.note("encoding %s", name)
		return enc.NewDecoder().String(text)
	}
	c.note("not UTF-8: read as Windows-1252 (see --encoding)")
	var out strings.Builder
	out.Grow(len(text))
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(text[0])
		}
		out.WriteRune(r)
		text = text[size:]
	}
	return out.String(), nil
}

// encodingHint is advice for a header that may have been decoded wrongly.
func encodingHint(names []string) string {
	if slices.ContainsFunc(names, func(name string) bool { return utf8.RuneCountInString(name) < len(name) }) {
		return "; if these look garbled, name the character set with --encoding"
	}
	return ""
}
