package mesh

import (
	"slices"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
)

// OBJ is Wavefront's format.
var OBJ = format.Format{Name: "OBJ", Detect: isOBJ, Read: readOBJ}

var objKeywords = []string{"v", "vn", "vt", "vp", "f", "l", "p", "o", "g", "s", "mtllib", "usemtl"}

// isOBJ goes by the lines, since the format has no magic: they all start with a
// keyword, and some are vertices. A name in .obj excuses the second.
func isOBJ(in *format.Input) bool {
	lines := in.StartLines()
	hasVertex := false
	if whole := strings.LastIndexByte(lines.Rest, '\n'); whole >= 0 {
		lines.Rest = lines.Rest[:whole]
	}
	for words := lines.Next(); words != nil; words = lines.Next() {
		if !slices.Contains(objKeywords, words[0]) {
			return in.Ext == ".obj" && (hasVertex || strings.Contains(in.Start, "\nv ") || in.Starts("\xff\xfe"))
		}
		if words[0] == "v" && len(words) > 3 {
			_, err := format.ParseFloat(words[1])
			hasVertex = hasVertex || err == nil
		}
	}
	return hasVertex || in.Ext == ".obj"
}

func readOBJ(in *format.Input) (format.Content, error) {
	text, err := in.Text()
	if err != nil {
		return nil, err
	}
	lines := format.Lines{Rest: text}
	v := &vertices{in: in}
	for words := lines.Next(); words != nil; words = lines.Next() {
		if words[0] != "v" {
			continue
		}
		words = words[1:]
		for len(words) > 0 && words[len(words)-1] == `\` { // the line goes on
			words = append(slices.Clone(words[:min(3, len(words)-1)]), lines.Next()...)
		}
		if err := v.addWords(lines.Number, words); err != nil {
			return nil, err
		}
	}
	return v.table(), nil
}
