package load

import (
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

// clean is what every table in sameTables holds.
var clean = []float64{0.5, 1.25, -2, 3.5, 1, 0}

func wide(text string, bigEndian bool) string {
	var out []byte
	for _, u := range utf16.Encode([]rune(text)) {
		if bigEndian {
			u = u<<8 | u>>8
		}
		out = append(out, byte(u), byte(u>>8))
	}
	return string(out)
}

var sameTables = map[string]struct {
	text string
	o    Options
}{
	"plain":             {text: "0.5,1.25\n-2,3.5\n1,0"},
	"mark and CRLF":     {text: "\ufeff0.5,1.25\r\n-2,3.5\r\n1,0\r\n"},
	"CR":                {text: "x,y\r0.5,1.25\r-2,3.5\r1,0\r"},
	"decimal commas":    {text: "x;y\n0,5;1,25\n-2;3,5\n1;0\n"},
	"headless commas":   {text: "0,5;1,25\n-2;3,5\n1;0\n"},
	"quoted commas":     {text: "\"0,5\",\"1,25\"\n-2,\"3,5\"\n1,0\n"},
	"spaces and commas": {text: "0,5 1,25\n-2 3,5\n1 0\n"},
	"pipes":             {text: "| x | y |\n| 0.5 | 1.25 |\n| -2 | 3.5 |\n| 1 | 0 |\n"},
	"padding":           {text: "x, \"y\" \n0.5,\t1.25\n-2,\t3.5\n 1 ,\t0\n"},
	"mixed blanks":      {text: " 0.5 \t1.25\n-2  3.5 # remark\n\t1\t0 \n"},
	"title":             {text: "Survey 2024\n\nx,y\n0.5,1.25\n,\n-2,3.5\n1,0\n\n"},
	"padded title":      {text: "Survey,\nRows,3\nx,y\n0.5,1.25\n-2,3.5\n1,0\n"},
	"spaced title": {
		text: "Survey 2024\nMy points\nx y\n0.5 1.25\n-2 3.5\n1 0\n",
		o:    Options{Columns: []string{"x", "y"}},
	},
	"title, no header": {text: "Survey\n0.5,1.25\n-2,3.5\n1,0\n"},
	"units":            {text: "x,y\n[m],kg\n0.5,1.25\n-2,3.5\n1,0\n", o: Options{Columns: []string{"x", "y"}}},
	"savetxt": {
		text: "# y x\n1.25e+00  5.0e-01\n3.5D+00 -2\n#9 9\n0 1\n",
		o:    Options{Columns: []string{"x", "y"}},
	},
	"UTF-16":          {text: wide("\ufeffx\ty\r\n0.5\t1.25\r\n−2\t３.５\r\n1\t0\r\n", false)},
	"unmarked UTF-16": {text: wide("0.5,1.25\n-2,3.5\n1,0\n", true)},
	"Windows-1252": {
		text: "Ort,H\xf6he, Y \nA,0.5,1.25\nB,-2,3.5\nC,1,0\n",
		o:    Options{Columns: []string{"HÖHE", "y"}},
	},
	"Windows-1251": {
		text: "\xe6,y\n0.5,1.25\n-2,3.5\n1,0\n",
		o:    Options{Columns: []string{"ж", "2"}, Encoding: "cp1251"},
	},
	"pandas index":       {text: ",x,y\n0,0.5,1.25\n1,-2,3.5\n2,1,0\n"},
	"pandas, no names":   {text: ",0,1\n0,0.5,1.25\n1,-2,3.5\n2,1,0\n", o: Options{Columns: []string{"0", "1"}}},
	"R row names":        {text: "\"x\" \"y\"\n\"1\" 0.5 1.25\n\"2\" -2 3.5\n\"3\" 1 0\n"},
	"years":              {text: "2020,2021\n0.5,1.25\n-2,3.5\n1,0\n", o: Options{Header: "yes"}},
	"text columns":       {text: "12 Feb 2020,0.5,a;b,1.25\n13 Feb 2020,-2,,3.5\n14 Feb 2020,1,c,0\n"},
	"quoted lines":       {text: "n,x,y\n\"a\n7,7,7\n\"\"b\"\"\",0.5,1.25\n5\" nail,-2,3.5\nc,1,0\n"},
	"trailing separator": {text: "x,y\n0.5,1.25,\n-2,3.5,\n1,0,\n"},
	"empty column":       {text: "x,gap,y,end\n0.5,,1.25,\n-2,,3.5,\n1,,0,\n"},
	"Excel's hint":       {text: "sep=:\nx:y\n0.5:1.25\n-2:3.5\n1:0\n"},
	"gzip":               {text: zipped("0.5,1.25\n-2,3.5\n1,0\n" + strings.Repeat("\n", 9999))},
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	for name, c := range sameTables {
		t.Run(name, func(t *testing.T) { wantPoints(t, read(t, c.text, c.o), 2, clean...) })
	}
}

func TestSingleColumnAndThousands(t *testing.T) {
	wantPoints(t, read(t, "sepal length\n1\n\n2.5\n", Options{}), 1, 1, 2.5)
	wantPoints(t, read(t, "Survey\nx\n1\n", Options{Header: "yes"}), 1, 1)
	wantPoints(t, read(t, "0,5\n2\n", Options{Decimal: "comma"}), 1, 0.5, 2)
	wantPoints(t, read(t, "1.234,5;2.000\n1\u00a0000,25;3\n", Options{}), 2, 1234.5, 2000, 1000.25, 3)
	wantPoints(t, read(t, "1,234;2\n", Options{Decimal: "point"}), 2, 1234, 2)
	wantPoints(t, read(t, "1,234;2\n", Options{Decimal: "comma"}), 2, 1.234, 2)
	wantPoints(t, read(t, "1,234\n5,678\n", Options{}), 2, 1, 234, 5, 678)
}

// With three decimals, "1.234," looks like a thousand and more, with a decimal comma and no digit after it.
func TestCommaAndSpaceAfterThreeDecimals(t *testing.T) {
	for _, separator := range []string{", ", ",\t", ",   "} {
		text := strings.ReplaceAll("1.234|-56.789\n234.567|8.125\n", "|", separator)
		wantPoints(t, read(t, text, Options{}), 2, 1.234, -56.789, 234.567, 8.125)
	}
	wantPoints(t, read(t, "1'234, 2'000, 7\n5'678, 3'000, 8\n", Options{}), 3, 1234, 2000, 7, 5678, 3000, 8)
}

func TestXYZWithCount(t *testing.T) {
	for _, text := range []string{"2\n1 2 3\n4 5 6\n", "2\nstep 1 of 2\nC 1 2 3\nH 4 5 6\n", "2\n\nC 1 2 3\nH 4 5 6"} {
		d, err := Read(strings.NewReader(text), "scan.XYZ", nil)
		if err != nil {
			t.Fatal(err)
		}
		wantPoints(t, d, 3, 1, 2, 3, 4, 5, 6)
	}
}

var badTables = []struct {
	text string
	o    Options
	want string
}{
	{text: "", want: "no points"},
	{text: "x,y\n", want: "no points"},
	{text: "1,2\n3,4\n5\n6,7\n", want: "line 3: 1 cell where the table has 2"},
	{text: "1\n3,4\n6,7\n", want: "line 1: 1 cell"},
	{text: "1 2\n3\n4\n", want: "line 1"},
	{text: "1,2,3\n3,4\n6,7\n", want: "line 1: 3 cells"},
	{text: "a,1\nb,3,4\nc,6,7\n", want: "line 1: 2 cells"},
	{text: "x,y\n1,2,3\n4,5,6\n", want: "line 1: the header has 2"},
	{text: "x,y,z\n1,2\n4,5\n", want: "line 2: 2 cells"},
	{text: "x,y\n1,2\n3,4O\n", want: `line 3, column "y": "4O" is not a number`},
	{text: "x,y\n1,oops\n3,4\n", want: `line 2, column "y"`},
	{text: "n,x\na,oops\nb,4\n", want: `line 2, column "x"`},
	{text: "x\noops\n3\n", want: "line 2"},
	{text: "1.2x\n3\n4\n", want: "line 1"},
	{text: "x,2020\n1,2\n3,4\n", want: `Options.Header = "yes"`},
	{text: "x,y\n1,2\n", o: Options{Header: "no"}, want: "line 1"},
	{text: strings.Repeat("1,2\n", 900) + "1,2..5\n", want: "line 901, column 2"},
	{text: "x,y\n" + strings.Repeat("1,\n", 900) + "1,2\n", want: "Options.SkipIncomplete"},
	{text: "x,y\n1,2\n#DIV/0!,3\n", want: "line 3"},
	{text: "c,x\nred,1\n#00ff00,2\n", want: "line 3"},
	{text: "n,x\na,1\nb,2\nTotal,3\n", want: "totals"},
	{text: "x,y\n1,2 kg\n3,4 kg\n", want: `"2 kg"`},
	{text: "0\n1\nNaN\n", want: "line 3, column 1: NaN is not a finite"},
	{text: "-inf\n1\n", want: "line 1"},
	{text: "1\n1e999\n", want: "line 2"},
	{text: "1\n1e200\n", want: "line 2"},
	{text: "\"a\nb\",1,1\nc,2,-1\n", o: Options{Weight: "3"}, want: "line 3, column 3: weight -1 is negative"},
	{text: "0,0\n1,0\n", o: Options{Weight: "2"}, want: "no mass"},
	{text: "1\n", o: Options{Weight: "1"}, want: "no column of numbers"},
	{text: "x\n0,5\n1,25\n", want: `Options.Decimal = "comma"`},
	{text: "x,y\n1,2x\n", want: "line 2"},
	{text: "1\n1_0\n", want: "line 2"},
	{text: "1,234;2\n", want: "Options.Decimal"},
	{text: "0,5;1.250\n", want: "Options.Decimal"},
	{text: "0,5;1,5\n0.5;2\n", want: "line 2"},
	{text: "a,1\n\"b,2\nc,3\n", want: "line 2: a quote is never closed"},
	{text: "x,y\n1,2\n", o: Options{Columns: []string{"z"}}, want: `"z": the columns are x, y`},
	{text: "x,x\n1,2\n", o: Options{Columns: []string{"x"}}, want: "both named"},
	{text: "x,y\n1,2\n", o: Options{Columns: []string{"x", "1"}}, want: "twice"},
	{text: "1,2\n,\n3,4\n", o: Options{As: Image}, want: "line 2"},
	{text: "1,2\n3,-4\n", o: Options{As: Image}, want: "line 2, column 2: weight -4 is negative"},
	{text: "1,2\n", o: Options{As: Colors}, want: "picture"},
	{text: "PK\x03\x04", want: "zip"},
	{text: "\x00\x00\x00\x00\x01", want: "binary"},
}

func TestBadTables(t *testing.T) {
	for _, c := range badTables {
		wantError(t, c.text, c.o, c.want)
	}
}

func TestSkipIncomplete(t *testing.T) {
	d := read(t, "x,w,other\n1,2,\n\n,3,a\n4,NA,b\n5,8,c\n",
		Options{Weight: "W", SkipIncomplete: true, Normalize: NormMax})
	wantPoints(t, d, 1, 1, 5)
	if d.Skipped != 2 || !slices.Equal(d.Rows, []int{1, 4}) || !slices.Equal(d.Measure.Weights(), []float64{0.25, 1}) ||
		d.Weight != "w" || !slices.Equal(d.Notes, []string{"left out as text: other"}) {
		t.Errorf("got %+v with weights %v", d, d.Measure.Weights())
	}
}

func TestMatrixAsImage(t *testing.T) {
	d := read(t, "1,0\n3,4\n", Options{As: Image, Normalize: NormSum})
	wantPoints(t, d, 2, 0.25, 0.25, 0.75, 0.25, 0.25, 0.75, 0.75, 0.75)
	if w := d.Measure.Weights(); !slices.Equal(w, []float64{0.125, 0, 0.375, 0.5}) {
		t.Errorf("weights %v", w)
	}
}
