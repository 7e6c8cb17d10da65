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

	"github.com/tripline-quant/tripline/internal/kernel"
)

type options struct {
	python                    string
	repeats, contracts, large int
}

func main() {
	var o options
	flag.StringVar(&o.python, "python", "", "the `program` that can import QuantLib (default python3, then /usr/bin/python3)")
	flag.IntVar(&o.repeats, "repeats", 3, "timed passes of the slowest engines, after one that warms up; quick ones make more")
	flag.IntVar(&o.contracts, "contracts", 0, "use only the first `N` contracts of each book (default all)")
	flag.IntVar(&o.large, "large", 1_000_000, "`rows` in the large book; 0 leaves it out")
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

func run(ctx context.Context, out io.Writer, o options) error {
	if o.repeats < 1 || o.contracts < 0 || o.large != 0 && o.large < 10 {
		return errors.New("-repeats must be positive, -contracts not negative, and -large 0 or at least 10")
	}
	peer, err := findQuantLib(ctx, o.python)
	if err != nil {
		return err
	}
	knockIns, vanillas := readBook("knockin", o.contracts), readBook("vanilla", o.contracts)
	r := race{ctx: ctx, out: out, peer: peer, repeats: o.repeats, known: map[entry]figure{}}
	r.line(fmt.Sprintf("%s, %d cores, %s kernel; %s on %s; QuantLib %s; %d knock-ins and %d vanillas.",
		processor(), runtime.NumCPU(), kernel.Fastest().Name, runtime.Version(), runtime.GOOS, peer.version, len(knockIns.problems), len(vanillas.problems)))
	r.besidePeer(knockIns, vanillas, readBook("heston", o.contracts))
	r.besideItself(knockIns)
	if o.large > 0 {
		r.largeBooks(o.large)
	}
	return r.err
}
