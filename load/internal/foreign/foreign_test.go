package foreign

import (
	"strings"
	"testing"

	ft "github.com/massdist/massdist/load/internal/formattest"
)

func TestFilesAreNamed(t *testing.T) {
	zeros := strings.Repeat("\x00", 344)
	ft.WantErrors(t, Format, "input", map[string]string{
		"\x89HDF\r\n\x1a\n": "HDF5",
		zeros + "n+1\x00":   "NIfTI",
		"PK\x03\x04" + zeros[:26] + "[Content_Types].xml": "workbook",
		"PK\x03\x04":                            "zip",
		zeros[:128] + "DICM":                    "DICOM",
		"%%MatrixMarket matrix\n2 2 1\n1 1 5\n": "Matrix Market",
		"{\n \"type\": \"FeatureCollection\"":   "GeoJSON",
		"[[1, 2],\n [3, 4]]":                    "JSON",
		"<!DOCTYPE html>":                       "web page",
	})
	ft.WantErrors(t, Format, "000001.bin", map[string]string{"\x00\x00\x80\x3f": "numpy.fromfile"})
}

func TestTablesAreLeftAlone(t *testing.T) {
	for _, text := range []string{
		"PAR1,PAR2\n1,2\n", "BMI,age\n1,2\n", "CDF\n0.5\n", "P1 P2\n1 2\n", "P1\n1\n2\n", "[m],[s]\n1,2\n",
	} {
		ft.WantErrors(t, Format, "a.dat", map[string]string{text: "not detected"})
	}
}
