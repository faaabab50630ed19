package format

import (
	"cmp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// ByteOrderMark opens some text files.
const ByteOrderMark = "\ufeff"

// ErrBinary is the error for a file that is not text.
var ErrBinary = notice.New("unsupported",
	"the file is binary, and of no format that is read: save its numbers as .npy or CSV")

// encodingAliases holds the spellings of Windows and Python that the web's index lacks.
var encodingAliases = map[string]string{
	"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "cp874": "windows-874",
	"latin-1": "latin1", "utf-8-sig": "utf-8", "utf16": "utf-16", "utf-16-le": "utf-16le", "utf-16-be": "utf-16be",
}

// EncodingNamed finds a character set. It is nil for "auto" or no name.
func EncodingNamed(name string) (encoding.Encoding, bool) {
	if name == "" || name == "auto" {
		return nil, true
	}
	enc, err := htmlindex.Get(cmp.Or(encodingAliases[strings.ToLower(name)], name))
	return enc, err == nil
}

// Text returns the content as UTF-8 with lines that end in LF or CRLF.
func (in *Input) Text() (string, error) {
	head := in.Start
	enc, name := wideEncoding(head)
	switch {
	case strings.HasPrefix(head, ByteOrderMark):
		enc = nil
	case in.Encoding != nil && !in.HasWideMark():
		enc, name = in.Encoding, in.EncodingName
	}
	if enc == nil && hasControls(head) {
		return "", ErrBinary
	}
	text, err := in.whole()
	if err != nil {
		return "", err
	}
	if enc != nil || !utf8.ValidString(text) {
		if text, err = in.decode(text, enc, name); err != nil {
			return "", err
		}
	}
	if hasControls(text[:min(len(text), startBytes)]) {
		return "", ErrBinary
	}
	if before, _, found := strings.Cut(text, "\x00"); found {
		return "", notice.New("damaged",
			"line %d has a NUL byte, so the file is damaged or binary: correct it, or save its numbers as .npy or CSV",
			strings.Count(before, "\n")+1)
	}
	if n := strings.Count(text, "\r"); n > 0 && n != strings.Count(text, "\r\n") {
		text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
	}
	return strings.TrimSuffix(strings.TrimLeft(text, ByteOrderMark), "\x1a"), nil // DOS ends text with Ctrl-Z
}

// HasWideMark reports whether the input starts with the byte-order mark of UTF-16.
func (in *Input) HasWideMark() bool { return in.Starts("\xff\xfe") || in.Starts("\xfe\xff") }

// whole returns all the bytes of the input.
func (in *Input) whole() (string, error) {
	if int64(len(in.held)) == in.Size() {
		return in.held, nil
	}
	if err := in.Spend("the text", float64(in.Size())); err != nil {
		return "", err
	}
	return in.slurp(in.From(0), in.Size(), in.Size())
}

// Binary reports whether the input starts with bytes that 8-bit text does not have.
func (in *Input) Binary() bool { return hasControls(in.Start) || strings.Contains(in.Start, "\x00") }

// hasControls reports whether there are too many control characters for text. A stray one passes,
// while of random bytes about one in ten is such a character.
func hasControls(head string) bool {
	const textControls = "\t\n\v\f\r\x1a\x1b"
	controls := 0
	for _, b := range []byte(head) {
		if b < ' ' && strings.IndexByte(textControls, b) < 0 {
			controls++
		}
	}
	return controls > 1+len(head)/32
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
	starts := func(mark string) bool { return strings.HasPrefix(head, mark) }
	switch {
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
func (in *Input) decode(text string, enc encoding.Encoding, name string) (string, error) {
	if err := in.Spend("the decoded text", float64(len(text))); err != nil {
		return "", err
	}
	if enc != nil {
		in.Note("encoding %s", name)
		return enc.NewDecoder().String(text)
	}
	in.Note("not UTF-8: read as Windows-1252 (see %v)", option.Encoding)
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
