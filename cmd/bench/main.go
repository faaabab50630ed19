// Command bench prints massdist's time, memory and error as Markdown tables,
// beside baselines from the same run. Run it on an idle machine.
package main

import (
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"
)

var tables = map[string]func(*bench){
	"uot":     (*bench).uotTable,
	"mmd":     (*bench).mmdTable,
	"r1":      (*bench).orderOneTable,
	"sharp":   (*bench).sharpTable,
	"sooner":  (*bench).warmStartTable,
	"flow":    (*bench).flowTable,
	"growth":  (*bench).growthTable,
	"sum":     (*bench).sumTable,
	"kernels": (*bench).kernelTable,
	"many":    (*bench).manyTable,
	"exact":   (*bench).exactTable,
	"wide":    (*bench).wideTable,
	"threads": (*bench).threadsTable,
	"levels":  (*bench).levelsTable,
	"auto":    (*bench).autoTable,
	"huge":    (*bench).hugeTable,
}

const (
	usualTables = "uot,r1,sharp,sooner,flow,mmd,sum,kernels,wide,exact,many"
	extraTables = "growth,threads,levels,auto,huge"
	million     = 1_000_000
)

func main() {
	if request := os.Getenv(jobVariable); request != "" {
		os.Exit(serve(request))
	}
	names := flag.String("tables", usualTables, "the `tables` to print; there are also "+extraTables+", and all")
	points := flag.Int("points", million, "points a side in the largest cases; the huge table has ten times as many")
	long := flag.Bool("long", false, "add the cases that take up to minutes each")
	rounds := flag.Int("rounds", usualRounds, "measure each case so many times, and show its fastest")
	timeout := flag.Duration("timeout", 15*time.Minute, "give up on a case after this long")
	flag.Parse()
	if *names == "all" {
		*names = usualTables + "," + extraTables
	}
	chosen := strings.Split(*names, ",")
	unknown := slices.ContainsFunc(chosen, func(name string) bool { return tables[name] == nil })
	if flag.NArg() > 0 || *points < 1000 || *rounds < 1 || unknown {
		fmt.Fprintln(os.Stderr, "bench takes known tables, at least 1000 points and one round, and no arguments.")
		flag.Usage()
		os.Exit(2)
	}

	b := newBench(os.Stdout, *points, *timeout)
	b.long = *long
	b.rounds = *rounds
	wanted := []func(*bench){(*bench).machineTable}
	for _, name := range chosen {
		wanted = append(wanted, tables[name])
	}
	b.print(os.Stderr, wanted...)
	if b.failures > 0 {
		fmt.Fprintf(os.Stderr, "bench: %d cases failed\n", b.failures)
		os.Exit(1)
	}
}

// bench is one run, whose tables share the jobs that they have in common.
type bench struct {
	out     io.Writer
	points  int
	rounds  int
	long    bool // the slowest cases run too
	measure func(job) (o outcome, stderr string, err error)

	round    int
	records  map[job]record
	messages []string // from the jobs, held back until the tables are complete
	failures int
}

func newBench(out io.Writer, points int, timeout time.Duration) *bench {
	measure := func(j job) (outcome, string, error) { return spawn(j, timeout) }
	return &bench{out: out, points: points, rounds: usualRounds, measure: measure, records: map[job]record{}}
}

// sizes returns from, ten times that and so on, and lastly the largest size.
func (b *bench) sizes(from int) (sizes []int) {
	for n := from; n < b.points; n *= 10 {
		sizes = append(sizes, n)
	}
	return append(sizes, b.points)
}
