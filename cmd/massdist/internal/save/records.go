package save

import (
	"fmt"
	"io"
)

// WriteRecords writes a CSV whose cells are texts, numbers, truth values, or nil for an empty one.
func WriteRecords(w io.Writer, names []string, records [][]any) error {
	text := header(names, ',')
	for _, record := range records {
		for _, cell := range record {
			switch cell := cell.(type) {
			case nil:
			case string:
				text = appendText(text, cell)
			case float64:
				text = appendReal(text, cell)
			default:
				text = fmt.Append(text, cell)
			}
			text = append(text, ',')
		}
		text[len(text)-1] = '\n'
	}
	_, err := w.Write(text)
	return err
}
