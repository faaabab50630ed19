package load

import (
	"context"
	"io"
	"slices"

	"github.com/massdist/massdist/load/internal/ascgrid"
	"github.com/massdist/massdist/load/internal/foreign"
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/las"
	"github.com/massdist/massdist/load/internal/mesh"
	"github.com/massdist/massdist/load/internal/netpbm"
	"github.com/massdist/massdist/load/internal/npy"
	"github.com/massdist/massdist/load/internal/parquet"
	"github.com/massdist/massdist/load/internal/pcd"
	"github.com/massdist/massdist/load/internal/picture"
	"github.com/massdist/massdist/load/internal/ply"
	"github.com/massdist/massdist/load/internal/table"
	"github.com/massdist/massdist/load/internal/tiff"
	"github.com/massdist/massdist/notice"
)

// formats are tried in this order: those with a sure mark first, then those that
// a file's name may decide. A new format needs a package and an entry here.
var formats = []format.Format{
	picture.PNG, picture.JPEG, picture.GIF, picture.WebP, netpbm.Format, tiff.Format,
	npy.Format, npy.Archive,
	parquet.Format, ply.Format, pcd.Format, las.Format, ascgrid.Format, foreign.Format,
	mesh.STL, mesh.OFF, mesh.OBJ, table.Format,
}

// parse reads all that can be known of a file without the files that go with it.
func parse(ctx context.Context, r io.Reader, name string, set settings) (*cloud, error) {
	return decode(ctx, r, name, set, (*cloud).read)
}

// decode tells a file's format, passes its content to use, and gathers the notes and warnings.
func decode(
	ctx context.Context, r io.Reader, name string, set settings, use func(*cloud, *format.Input, format.Content) error,
) (*cloud, error) {
	in, err := format.Open(ctx, r, name, set.reader)
	if err != nil {
		return nil, inFile(name, err)
	}
	f := formats[slices.IndexFunc(formats, func(f format.Format) bool { return f.Detect(in) })]
	c := &cloud{Data: Data{Name: name, Format: f.Name, As: set.As, Divisor: 1}, opt: set}
	content, err := f.Read(in)
	if err == nil {
		err = use(c, in, content)
	}
	if err != nil {
		return nil, inFile(name, err)
	}
	c.Remarks = append(in.Notes, c.Remarks...)
	c.Notes = notice.Texts(c.Remarks)
	for _, warning := range in.Warnings {
		c.addWarning(warning)
	}
	return c, nil
}

// read makes points of a file's content.
func (c *cloud) read(in *format.Input, content format.Content) (err error) {
	switch content := content.(type) {
	case *format.Table:
		err = c.readTable(in, content)
	case *format.Picture:
		err = c.readPicture(in, content)
	}
	if err != nil {
		return err
	}
	return c.summarize()
}
