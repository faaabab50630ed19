package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// nothing fills a cell that was not measured.
const nothing = "–"

// table starts a Markdown table.
func (b *bench) table(title, note string, columns ...any) {
	fmt.Fprintf(b.out, "\n## %s\n\n%s\n\n", title, note)
	b.row(columns...)
	fmt.Fprintf(b.out, "%s|\n", strings.Repeat("|---", len(columns)))
}

func (b *bench) row(cells ...any) {
	for _, cell := range cells {
		fmt.Fprintf(b.out, "| %v ", cell)
	}
	fmt.Fprintln(b.out, "|")
}

func (o outcome) time() string {
	switch {
	case o.Missing != "":
		return o.Missing
	case o.Estimated:
		return outcome{Seconds: o.Seconds}.time() + `\*`
	case o.Seconds < 1:
		return digits(1000*o.Seconds) + " ms"
	}
	return digits(o.Seconds) + " s"
}

func (o outcome) sweeps() string { return ratio(float64(o.Sweeps), 1) }

func (o outcome) timeAndSweeps() string { return o.time() + " (" + o.sweeps() + ")" }

func (o outcome) memory() string {
	if o.Bytes == 0 {
		return nothing
	}
	return digits(o.Bytes/1e6) + " MB"
}

func (o outcome) rowError() string {
	if o.RowError == 0 {
		return nothing
	}
	return scientific(o.RowError)
}

func scientific(x float64) string { return fmt.Sprintf("%.1e", x) }

// digits rounds to three digits, and writes no exponent.
func digits(x float64) string {
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.3g", x), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func count(n int) string {
	text := []byte(strconv.Itoa(n))
	for i := len(text) - 3; i > 0; i -= 3 {
		text = slices.Insert(text, i, ',')
	}
	return string(text)
}

func ratio(a, b float64) string {
	if a == 0 || b == 0 {
		return nothing
	}
	return digits(a / b)
}

// difference is that of two outcomes' values, relative to the second.
func difference(got, want outcome) string {
	if got.Value == 0 || want.Value == 0 {
		return nothing
	}
	return scientific(math.Abs(got.Value/want.Value - 1))
}
