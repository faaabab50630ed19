package load

import (
	"context"
	"io"
	"os"
	"slices"

	"github.com/massdist/massdist/internal/colname"
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// shareColumns finds the coordinates that all files have, for the settings that ask for that.
// It reads the files once more beforehand, since a cell of another column must neither refuse a row nor drop it.
func shareColumns(ctx context.Context, paths []string, settingsOf func(i int) *settings) error {
	asks := false
	for i := range paths {
		asks = asks || settingsOf(i).SharedColumns
	}
	if !asks {
		return nil
	}
	var shared map[string]bool
	for i, path := range paths {
		if info, err := os.Stat(path); path == "-" || err == nil && !info.Mode().IsRegular() && !info.IsDir() {
			return badOption("%v reads each file twice, which a pipe does not allow", option.SharedColumns)
		}
		c, err := withFile(path, func(r io.Reader, name string) (*cloud, error) {
			return decode(ctx, r, name, *settingsOf(i), (*cloud).chooseOnly)
		})
		if err != nil {
			return err
		}
		own := map[string]bool{}
		for _, name := range keys(c.Columns) {
			if i == 0 || shared[name] {
				own[name] = true
			}
		}
		if shared = own; len(shared) == 0 {
			return notice.New("unequal-columns", "%s: none of its columns (%s) is in all the files before it",
				path, format.List(c.Columns))
		}
	}
	for i := range paths {
		settingsOf(i).shared = shared
	}
	return nil
}

// chooseOnly finds the names of the coordinates, and reads none.
func (c *cloud) chooseOnly(_ *format.Input, content format.Content) error {
	t, isTable := content.(*format.Table)
	if !isTable || t.Shape != nil || t.Names == nil {
		return notice.New("no-column", "the file does not name its columns, which %v needs", option.SharedColumns)
	}
	_, err := c.choose(t, nil)
	return err
}

// onlyShared leaves out the coordinates that another file lacks.
func (c *cloud) onlyShared(t *format.Table, coords []int) []int {
	var lacking []string
	coords = slices.DeleteFunc(coords, func(col int) bool {
		leave := c.opt.shared != nil && !c.opt.shared[colname.Key(t.Label(col))]
		if leave {
			lacking = append(lacking, t.Label(col))
		}
		return leave
	})
	if lacking != nil {
		c.note("left out %s that not all files have: %s", format.Plural(len(lacking), "column"), format.List(lacking))
	}
	return coords
}
