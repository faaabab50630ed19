// Package foreign names the files that are not read, and says how to convert them.
package foreign

import (
	"regexp"
	"slices"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

// Format detects a foreign file. Reading it gives the error that names it.
var Format = format.Format{
	Detect: func(in *format.Input) bool { return describe(in) != "" },
	Read: func(in *format.Input) (format.Content, error) {
		return nil, notice.New("unsupported", "the file is %s", describe(in))
	},
}

const (
	toCSV    = ": save the table as CSV"
	toNPY    = ", and save the array with numpy.save"
	toPNG    = " picture: save it as PNG or TIFF"
	toPLY    = ": save the points as PLY, with CloudCompare or MeshLab"
	toXY     = ": export the points with ogr2ogr -f CSV -lco GEOMETRY=AS_XY"
	toTIFF   = ": convert one field to TIFF with gdal_translate"
	toUnpack = ": unpack it first"
	toFetch  = ": fetch the data again"
)

// signatures mark binary formats. Many are plain letters, with which the header
// of a table may start too, so they count only in a file that is not text.
var signatures = []struct {
	at          int
	magic, what string
}{
	{0, "\xd0\xcf\x11\xe0", "an Excel workbook or another Office document" + toCSV},
	{0, "\x89HDF", "HDF5, as in .h5, .h5ad and NetCDF-4: load it with h5py, anndata or xarray" + toNPY},
	{0, "\x0e\x03\x13\x01", "HDF4" + toTIFF},
	{0, "CDF", "NetCDF: load it with xarray" + toNPY},
	{0, "GRIB", "GRIB" + toTIFF},
	{0, "BUFR", "BUFR: decode it with ecCodes" + toNPY},
	{0, "MATLAB", "a MATLAB file: save the matrix with writematrix, or load it with scipy.io" + toNPY},
	{344, "n+1\x00", "NIfTI: load it with nibabel" + toNPY},
	{344, "ni1\x00", "NIfTI: load it with nibabel" + toNPY},
	{4, "n+2\x00", "NIfTI: load it with nibabel" + toNPY},
	{128, "DICM", "DICOM: load it with pydicom" + toNPY},
	{208, "MAP ", "an MRC map: load it with mrcfile" + toNPY},
	{0, "PARE", "encrypted Parquet: decrypt it with pyarrow"},
	{0, "ARROW1", "Arrow or Feather: convert it with pandas.read_feather and to_csv"},
	{0, "SQLite format 3", "an SQLite database or a GeoPackage" + toCSV},
	{0, "\x00\x00\x27\x0a", "a shapefile" + toXY},
	{0, "RDX", "R data: save the table with write.csv"},
	{0, "X\n\x00\x00\x00", "R data: save the table with write.csv"},
	{0, "\x80\x02", "a Python pickle: load it" + toNPY},
	{0, "\x80\x03", "a Python pickle: load it" + toNPY},
	{0, "\x80\x04", "a Python pickle: load it" + toNPY},
	{0, "\x80\x05", "a Python pickle: load it" + toNPY},
	{7, "\x00{\"", "safetensors: load it" + toNPY},
	{0, "ASTM-E57", "an E57 scan" + toPLY},
	{0, "glTF", "a glTF model" + toPLY},
	{0, "Kaydara FBX", "an FBX model" + toPLY},
	{0, "DRACO", "a Draco mesh" + toPLY},
	{0, "BM", "a BMP" + toPNG},
	{0, "8BPS", "a Photoshop" + toPNG},
	{0, "v/1\x01", "an OpenEXR" + toPNG},
	{4, "jP  ", "a JPEG 2000" + toPNG},
	{4, "JXL ", "a JPEG XL" + toPNG},
	{4, "ftypavif", "an AVIF" + toPNG},
	{4, "ftyphei", "a HEIC" + toPNG},
	{4, "ftypmif1", "a HEIC" + toPNG},
	{4, "ftyp", "a video: save a frame as PNG"},
	{0, "\x28\xb5\x2f\xfd", "compressed with zstd" + toUnpack},
	{0, "\xfd7zXZ", "compressed with xz" + toUnpack},
	{0, "BZh", "compressed with bzip2" + toUnpack},
	{0, "\x04\x22\x4d\x18", "compressed with LZ4" + toUnpack},
	{0, "\x1f\x8b", "gzipped twice" + toUnpack},
	{0, "7z\xbc\xaf", "a 7-Zip archive" + toUnpack},
	{0, "Rar!", "a RAR archive" + toUnpack},
	{257, "ustar", "a tar archive" + toUnpack},
}

// openings mark formats that start as text. Some would pass for a table.
var openings = []struct {
	pattern *regexp.Regexp
	what    string
}{
	{regexp.MustCompile(`^%PDF`), "a PDF" + toCSV},
	{regexp.MustCompile(`^version https://git-lfs`), "a Git LFS pointer: run git lfs pull"},
	{regexp.MustCompile(`^%%MatrixMarket`), "a Matrix Market file: load it with scipy.io.mmread" + toNPY},
	{regexp.MustCompile(`^# vtk DataFile`), "a VTK file: save the points as PLY or CSV, with ParaView"},
	{regexp.MustCompile(`^NRRD000`), "NRRD: load it with pynrrd" + toNPY},
	{regexp.MustCompile(`^SIMPLE  = `), "FITS: load it with astropy" + toNPY},
	{regexp.MustCompile(`^FCS\d\.\d {4}`), "FCS: export the events as CSV"},
	{regexp.MustCompile(`^\s*\{\s*"type"\s*:\s*"Feature`), "GeoJSON" + toXY},
	{regexp.MustCompile(`^\s*(?:\{\s*"|\[\s*[\[{])`), "JSON or a printed array" + toCSV},
	{regexp.MustCompile(`^\s*<(?i:!doctype html|html)`), "a web page, as a failed download leaves" + toFetch},
	{regexp.MustCompile(`^\s*<(?:\?xml|svg|kml|gpx|VTKFile)`), "XML, such as KML, GPX or SVG" + toCSV},
}

// dumps are the names of files that hold numbers and nothing to say of which type.
var dumps = []string{".bin", ".raw", ".dat", ".img", ".f32", ".f64"}

// describe returns what the input is and how to convert it, or "" if it is not known.
func describe(in *format.Input) string {
	switch {
	case in.Starts("PK\x03\x04"):
		return describeZip(in)
	case in.Ext == ".ptx":
		return "a PTX scan" + toPLY
	}
	for _, o := range openings {
		if o.pattern.MatchString(strings.TrimPrefix(in.Start, format.ByteOrderMark)) {
			return o.what
		}
	}
	for _, s := range signatures {
		found := strings.HasPrefix(in.Start[min(s.at, len(in.Start)):], s.magic)
		if found && (in.Binary() || !isLetters(s.magic)) {
			return s.what
		}
	}
	wideText := in.HasWideMark() || in.Encoding != nil // whose zero bytes look binary
	if slices.Contains(dumps, in.Ext) && in.Binary() && !wideText {
		return "a binary dump without a header, as scanners write: " +
			"load it with numpy.fromfile, reshape it to a row for each point" + toNPY
	}
	return ""
}

func isLetters(magic string) bool {
	return !strings.ContainsFunc(magic, func(r rune) bool { return r < ' ' || r > '~' })
}

// describeZip goes by the name of the file and of its first members.
func describeZip(in *format.Input) string {
	has := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool {
			return in.Ext == part || strings.Contains(in.Start, part)
		})
	}
	switch {
	case has(".xlsx", ".xlsm", ".ods", ".numbers", "xl/", "[Content_Types].xml", "opendocument.spreadsheet"):
		return "a spreadsheet workbook" + toCSV
	case has("data.pkl"):
		return "a PyTorch file: load it with torch.load" + toNPY
	}
	return "a zip archive" + toUnpack + ", or if it is a workbook, save the table as CSV"
}
