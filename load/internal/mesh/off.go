package mesh

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

// OFF is Geomview's object file format.
var OFF = format.Format{Name: "OFF", Detect: isOFF, Read: readOFF}

// offKeyword has prefixes for what follows a vertex's coordinates, and two that
// change the coordinates. In ModelNet's files the counts follow without a space.
var offKeyword = regexp.MustCompile(`^(?:ST)?C?N?(4?n?)OFF(\d*)$`)

func isOFF(in *format.Input) bool {
	lines := in.StartLines()
	words := lines.Next()
	if words == nil || !offKeyword.MatchString(words[0]) {
		return in.Ext == ".off"
	}
	if len(words) == 1 {
		return len(lines.Next()) != 1 || in.Ext == ".off" // or it heads a single column
	}
	_, err := strconv.Atoi(words[1])
	return err == nil || words[1] == "BINARY"
}

func readOFF(in *format.Input) (format.Content, error) {
	if strings.Contains(in.Start, "OFF BINARY") {
		return nil, notice.New("unsupported", "binary OFF is not read: save the mesh as PLY or as text")
	}
	text, err := in.Text()
	if err != nil {
		return nil, err
	}
	lines := &format.Lines{Rest: text}
	v := &vertices{in: in}
	count, faces, err := offCounts(lines)
	if err != nil {
		return nil, err
	}
	width := 0
	for i := range count {
		words := lines.Next()
		if i == 0 {
			width = len(words)
		}
		if words == nil {
			return nil, notice.New("damaged", "the file ends before the %d vertices that its header claims", count)
		}
		if len(words) != width {
			return nil, notice.New("damaged", "line %d: %s where the first of the %d vertices has %d",
				lines.Number, format.Plural(len(words), "number"), count, width)
		}
		if err := v.addWords(lines.Number, words); err != nil {
			return nil, err
		}
	}
	next := lines.Next()
	likeVertex := width > 0 && len(next) == width
	if likeVertex && (faces == 0 || !isFace(next)) {
		return nil, notice.New("damaged", "line %d: the file holds more than the %d vertices that its header claims",
			lines.Number, count)
	}
	return v.table(), nil
}

// isFace reports whether a line starts with a count of the corners that follow.
func isFace(words []string) bool {
	corners, err := strconv.Atoi(words[0])
	return err == nil && 2 <= corners && corners < len(words)
}

// offCounts reads the keyword, which is optional, and the counts after it.
func offCounts(lines *format.Lines) (vertices, faces int, err error) {
	words := lines.Next()
	if words == nil {
		return 0, 0, format.ErrNoPoints
	}
	keyword := offKeyword.FindStringSubmatch(words[0])
	switch {
	case keyword == nil:
	case keyword[1] != "":
		return 0, 0, notice.New("unsupported",
			"%s, whose vertices are not three plain coordinates, is not read: save them as CSV",
			words[0])
	case keyword[2] != "":
		words[0] = keyword[2]
	case len(words) > 1:
		words = words[1:]
	default:
		words = lines.Next()
	}
	if len(words) >= 2 {
		v, errVertices := strconv.ParseUint(words[0], 10, 31)
		f, errFaces := strconv.ParseUint(words[1], 10, 31)
		if errVertices == nil && errFaces == nil {
			return int(v), int(f), nil
		}
	}
	return 0, 0, notice.New("damaged", "line %d: %s is not the counts of vertices and faces",
		lines.Number, format.Quote(strings.Join(words, " ")))
}
