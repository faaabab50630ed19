package load

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/load/internal/table"
	"github.com/massdist/massdist/notice"
)

// ErrOptions is wrapped by errors that lie in the options, whatever the files hold.
var ErrOptions = errors.New("invalid option")

// Mode says how a file's numbers become points.
type Mode string

// The modes. The zero Mode means Image for pictures and grids, and Points for
// the rest, with a warning where a table looks like an image.
const (
	// Points makes each row a point.
	Points Mode = "points"
	// Image puts pixel (row, col) at (col + ½, row + ½)/max(height, width).
	// It weighs its value, or in a picture its grey level in [0, 1]. An array
	// of three axes is a volume, placed as by [measure.FromVoxels].
	Image Mode = "image"
	// Colors makes each pixel of a picture a point of the RGB cube [0, 1]³.
	Colors Mode = "colors"
	// Geo takes longitude and latitude in degrees, by name or else in that
	// order, to points in km on a sphere the size of the Earth.
	// It also takes the cells of a raster whose map is in degrees.
	Geo Mode = "geo"
	// Map puts each cell of a GeoTIFF or an Esri grid at its centre in map units. It weighs the number that is stored
	// for it, and cells without weight are left out. A file that is no raster is read as Points.
	Map Mode = "map"
)

// Norm says what the weights are divided by.
type Norm string

// The norms. The zero Norm means NormNone.
const (
	NormNone Norm = "none" // keep the weights
	NormSum  Norm = "sum"  // a total mass of 1
	NormMax  Norm = "max"  // a largest weight of 1
	// NormJoint divides by the mean mass of the files that are read together,
	// which keeps the ratios of their masses.
	NormJoint Norm = "joint"
)

// Scaling says how the coordinates are rescaled.
type Scaling string

// The scalings. The zero Scaling means ScaleNone, but with a warning where the
// spread of one coordinate swamps that of the others.
const (
	// ScaleNone keeps the coordinates.
	ScaleNone Scaling = "none"
	// ScaleStandard gives each coordinate mean 0 and standard deviation 1 over
	// the points of the files that are read together, whatever their weights.
	ScaleStandard Scaling = "standard"
	// ScaleUnit gives each point length 1, which makes the squared distance
	// 2 − 2·cosine.
	ScaleUnit Scaling = "unit"
)

// Options says how to read a file. The zero value detects what it can.
type Options struct {
	// Columns lists the coordinates, by name or by number from 1. Nil means
	// every numeric column but the weight, ids and row indexes, and for a scan
	// or a mesh x, y and z.
	Columns []string
	// Weight names or numbers the column of weights, or names another array of an .npz.
	// Empty means 1/n each.
	Weight string
	// As says how the numbers become points.
	As Mode
	// Normalize rescales the weights.
	Normalize Norm
	// SkipIncomplete drops the rows where a chosen cell is empty, NA or NaN,
	// and lets such cells of an Image weigh nothing. Otherwise they are an error.
	SkipIncomplete bool
	// MaxBytes bounds the memory for reading one file, and for all of a [Set].
	// Zero means half of what the machine or container has, and at most 4 GiB.
	MaxBytes int64

	// Separator is "comma", "semicolon", "tab", "pipe", "space" (any run of
	// spaces and tabs) or one punctuation character. Empty or "auto" detects it.
	Separator string
	// Decimal is the decimal mark, "point" or "comma"; the other mark may then
	// group thousands. Empty or "auto" detects it.
	Decimal string
	// Header says whether a row of names precedes the data, "yes" or "no".
	// Empty or "auto" detects it.
	Header string
	// Encoding names the character set of text without a byte-order mark, such
	// as "windows-1251" or "shift_jis". Empty or "auto" detects it.
	Encoding string

	// Rescale rescales the coordinates. See also [Data.Restore].
	Rescale Scaling
	// Array names the array to read from an .npz that holds several.
	Array string
	// Invert makes a pixel of a picture weigh 1 − grey, as for ink on paper.
	Invert bool
	// NoData, unless nil, is the value of the cells of an Image that weigh
	// nothing. For a picture it is the number as stored, such as 255 at 8 bits.
	NoData *float64
	// AllowNoMass reads a file whose weights are all zero, with a warning and
	// [Data.NoMass] set. Otherwise it is an error.
	AllowNoMass bool
	// PreferMap reads a raster that says where it lies as a Map, unless As is set.
	PreferMap bool
	// Raw makes a pixel weigh the number that is stored for it: not divided by 255 or 65535,
	// and not looked up in a palette.
	Raw bool
	// SkipEmpty leaves out the cells of an Image that have no weight, and the points of a scan that lie
	// at the origin, as misses do. An image keeps its first and last cell, which span its frame.
	SkipEmpty bool
	// PreferSparse is SkipEmpty for just those images that are large, and mostly without weight.
	PreferSparse bool

	// Where keeps the rows whose cell, in each of some columns, is one of some values. Those columns are no coordinates.
	Where map[string][]string
	// SharedColumns leaves out the coordinates that not all of the files that are read together have.
	SharedColumns bool
	// Labels names or numbers a column that says what each point is. See [Data.Labels].
	Labels string
	// Keep asks for more of a table's columns. See [Data.Kept].
	Keep Keep
}

const defaultMaxBytes = 4 << 30

// settings are options that were checked.
type settings struct {
	Options
	reader format.Settings

	noCoordinates []string        // the names of the columns that pick or label rows
	shared        map[string]bool // under SharedColumns, the keys of the names that all files have
}

// decimalMarks are the values of Options.Decimal. A mark of 0 is to be detected.
var decimalMarks = map[string]byte{"": 0, "auto": 0, "point": '.', ".": '.', "comma": ',', ",": ','}

// check refuses options that are wrong whatever the file holds, and fills in the defaults. Nil options are valid.
func (o *Options) check() (settings, error) {
	var s settings
	if o != nil {
		s.Options = *o
	}
	if len(s.Where) == 0 {
		s.Where = nil
	}
	s.noCoordinates = slices.Sorted(maps.Keys(s.Where))
	if s.Labels != "" {
		s.noCoordinates = append(s.noCoordinates, s.Labels)
	}
	r := format.Settings{
		Arrays:         append(slices.Clone(s.noCoordinates), s.Weight),
		MaxBytes:       s.MaxBytes,
		Header:         strings.TrimSuffix(s.Header, "auto"),
		EncodingName:   s.Encoding,
		Array:          s.Array,
		Image:          s.As == Image,
		Points:         s.As == Points || s.picksColumns(),
		SkipIncomplete: s.SkipIncomplete,
		Colors:         s.As == Colors,
		NoData:         s.NoData,
		Map:            s.As == Map || s.As == Geo || s.As == "" && s.PreferMap && !s.Invert,
	}
	if r.MaxBytes == 0 {
		r.MaxBytes = max(1, min(memory.Limit()/2, defaultMaxBytes))
	}
	var separatorOK, decimalOK, encodingOK bool
	r.Separator, separatorOK = table.SeparatorNamed(s.Separator)
	r.Decimal, decimalOK = decimalMarks[s.Decimal]
	r.Encoding, encodingOK = format.EncodingNamed(s.Encoding)
	s.reader = r

	switch {
	case !slices.Contains([]Mode{"", Points, Image, Colors, Geo, Map}, s.As):
		return s, badOption("%v %q is not points, image, colors, geo or map", option.As, s.As)
	case !slices.Contains([]Norm{"", NormNone, NormSum, NormMax, NormJoint}, s.Normalize):
		return s, badOption("%v %q is not none, sum, max or joint", option.Normalize, s.Normalize)
	case !slices.Contains([]Scaling{"", ScaleNone, ScaleStandard, ScaleUnit}, s.Rescale):
		return s, badOption("%v %q is not none, standard or unit", option.Rescale, s.Rescale)
	case !slices.Contains([]string{"", "auto", "yes", "no"}, s.Header):
		return s, badOption("%v %q is not auto, yes or no", option.Header, s.Header)
	case !separatorOK:
		return s, badOption("%v %q is not comma, semicolon, tab, pipe, space or a punctuation character",
			option.Separator, s.Separator)
	case !decimalOK:
		return s, badOption("%v %q is not point or comma", option.Decimal, s.Decimal)
	case !encodingOK:
		return s, badOption("%v %q is unknown: try a name such as utf-8, utf-16, windows-1251 or shift_jis",
			option.Encoding, s.Encoding)
	case s.MaxBytes < 0:
		return s, badOption("%v is negative", option.MaxBytes)
	case slices.ContainsFunc(s.Columns, func(name string) bool { return strings.TrimSpace(name) == "" }):
		return s, badOption("%v has an empty name", option.Columns)
	case (s.As == Image || s.As == Colors) && s.picksColumns():
		return s, badOption("%v and %v do not apply with %v", option.Columns, option.Weight, option.As.To(string(s.As)))
	case (s.As == Image || s.As == Geo || s.As == Map) && s.rescales():
		return s, badOption("%v does not apply with %v", option.Rescale, option.As.To(string(s.As)))
	case s.As == Map && s.Invert:
		return s, badOption("%v does not apply with %v", option.Invert, option.As.To("map"))
	case slices.ContainsFunc(slices.Collect(maps.Values(s.Where)), func(values []string) bool { return len(values) == 0 }):
		return s, badOption("%v lists no value for one of its columns", option.Where)
	case s.SharedColumns && len(s.Columns) > 0:
		return s, badOption("%v and %v are two ways to choose the coordinates: set only one", option.SharedColumns, option.Columns)
	case s.Keep < KeepNone || s.Keep > KeepAll:
		return s, badOption("the columns to keep are %d, which is none of KeepNone, KeepID and KeepAll", s.Keep)
	case s.Raw && s.Invert:
		return s, badOption("%v needs grey levels, and does not apply with %v", option.Invert, option.Raw)
	case (s.As == Points || s.As == Colors) && s.weighsPixels(), s.As == Geo && s.Invert:
		return s, badOption("%v, %v and %v do not apply with %v",
			option.Raw, option.Invert, option.NoData, option.As.To(string(s.As)))
	case s.As == Geo && len(s.Columns) != 0 && len(s.Columns) != 2:
		return s, badOption("with %v, %v lists longitude and latitude, and nothing else",
			option.As.To("geo"), option.Columns)
	}
	return s, nil
}

// badOption returns an error that wraps ErrOptions.
func badOption(text string, args ...any) error {
	return notice.New("bad-setting", "%w: "+text, append([]any{ErrOptions}, args...)...)
}

func (o *Options) picksColumns() bool { return len(o.Columns) > 0 || o.Weight != "" }

func (o *Options) rescales() bool { return o.Rescale != "" && o.Rescale != ScaleNone }

func (o *Options) weighsPixels() bool { return o.Raw || o.Invert || o.NoData != nil }
