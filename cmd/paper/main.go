// Command paper regenerates the tables and figures of Lakshmanan and Pichler,
// "Unbalanced Optimal Transport and Maximum Mean Discrepancies: Interconnections
// and Rapid Evaluation" (2024). It prints the tables as Markdown and writes the
// figures as PNG files. See docs/paper.md.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
)

// study is what all the experiments share.
type study struct {
	w       io.Writer // takes the tables
	out     string    // the folder for figures
	dotmark string    // empty for generated images
	full    bool
}

var experiments = []struct {
	name string
	run  func(*study, context.Context) error
}{
	{"table3", (*study).potentialAccuracy},
	{"table4", (*study).mmdAccuracy},
	{"table6", (*study).wassersteinDisparity},
	{"table7", (*study).uotDisparity},
	{"table8", (*study).againstExact},
	{"scaling", (*study).lambdaScaling},
	{"outliers", (*study).outliers},
	{"energy", (*study).energyLimit},
}

func main() {
	s := &study{w: os.Stdout}
	flag.StringVar(&s.out, "out", "out/paper", "the `folder` for the figures")
	flag.StringVar(&s.dotmark, "dotmark", "",
		"DOTmark's `folder`, with a folder for each class (default: generated images)")
	flag.BoolVar(&s.full, "full", false, "run table3 to convergence on every pair, and table7 1,000 times; slow")
	only := flag.String("only", "", "run just these, separated by commas: "+strings.Join(names(), ", "))
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := s.run(context.Background(), *only); err != nil {
		fmt.Fprintln(os.Stderr, "paper:", err)
		os.Exit(1)
	}
}

func names() (all []string) {
	for _, e := range experiments {
		all = append(all, e.name)
	}
	return all
}

func (s *study) run(ctx context.Context, only string) error {
	chosen := names()
	if only != "" {
		chosen = strings.Split(only, ",")
	}
	for _, name := range chosen {
		if !slices.Contains(names(), name) {
			return fmt.Errorf("%q is none of %s", name, strings.Join(names(), ", "))
		}
	}
	for _, e := range experiments {
		if !slices.Contains(chosen, e.name) {
			continue
		}
		if err := e.run(s, ctx); err != nil {
			return fmt.Errorf("%s: %w", e.name, err)
		}
	}
	return nil
}

// table starts a Markdown table.
func (s *study) table(title string, columns ...string) {
	fmt.Fprintf(s.w, "\n## %s\n\n| %s |\n|%s\n",
		title, strings.Join(columns, " | "), strings.Repeat("---|", len(columns)))
}

// row adds a row, whose format has | between the cells.
func (s *study) row(format string, cells ...any) {
	fmt.Fprintf(s.w, "| %s |\n", fmt.Sprintf(format, cells...))
}
