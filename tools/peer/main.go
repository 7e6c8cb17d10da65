package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/internal/kernel"
)

type options struct {
	python, tables            string
	repeats, contracts, large int
	// source is the repository's root.
	source string
	// span is how long a run of the command on a repeated book should take.
	span time.Duration
}

type table struct {
	name      string
	needsPeer bool
	print     func(*race)
}

var tables = []table{
	{"books", true, (*race).besidePeer},
	{"command", true, (*race).wholeCommand},
	{"equal", true, (*race).atEqualError},
	{"release", false, (*race).besideRelease},
	{"itself", false, (*race).besideItself},
	{"large", false, (*race).largeBooks},
}

func tableNames() string {
	var names []string
	for _, t := range tables {
		names = append(names, t.name)
	}
	return strings.Join(names, ",")
}

func main() {
	o := options{source: "..", span: time.Second} // this program runs in the module tools
	flag.StringVar(&o.python, "python", "", "the `program` that can import QuantLib (default python3, then /usr/bin/python3)")
	flag.StringVar(&o.tables, "tables", tableNames(), "the tables to print, as a `list`")
	flag.IntVar(&o.repeats, "repeats", 3, "timed passes, of which the best counts; quick ones make more, and very slow ones fewer")
	flag.IntVar(&o.contracts, "contracts", 0, "use only the first `N` contracts of each reference book (default all)")
	flag.IntVar(&o.large, "large", 1_000_000, "`rows` in the large book")
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Stdout, o)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "peer:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, out io.Writer, o options) (err error) {
	if o.repeats < 1 || o.contracts < 0 || o.large < 10 {
		return errors.New("-repeats must be positive, -contracts not negative, and -large at least 10")
	}
	var chosen []table
	for name := range strings.SplitSeq(o.tables, ",") {
		i := slices.IndexFunc(tables, func(t table) bool { return t.name == name })
		if i < 0 {
			return fmt.Errorf("-tables: %q is not one of %s", name, tableNames())
		}
		chosen = append(chosen, tables[i])
	}
	r := &race{
		options: o, ctx: ctx, out: out, known: map[entry]figure{},
		knockIns: readBook("knockin", o.contracts, nil), vanillas: readBook("vanilla", o.contracts, nil),
	}
	machine := fmt.Sprintf("%s, %d cores, %s kernel; %s on %s", processor(), runtime.NumCPU(), kernel.Fastest().Name, runtime.Version(), runtime.GOOS)
	if slices.ContainsFunc(chosen, func(t table) bool { return t.needsPeer }) {
		if r.peer, err = findQuantLib(ctx, o.python); err != nil {
			return err
		}
		machine += "; QuantLib " + r.peer.version
	}
	if r.folder, err = os.MkdirTemp("", "tripline-peer-"); err != nil {
		return err
	}
	r.line(fmt.Sprintf("%s; %d knock-ins and %d vanillas.", machine, len(r.knockIns.truth), len(r.vanillas.truth)))
	for _, t := range chosen {
		t.print(r)
	}
	return errors.Join(r.err, os.RemoveAll(r.folder))
}
