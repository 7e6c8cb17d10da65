package main

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"

	"gonum.org/v1/gonum/floats"
)

// release is the commit of the last release, which must be in the clone's history.
const release = "dc26640"

// besideRelease races the command with the released one.
func (r *race) besideRelease() {
	source, archive := filepath.Join(r.folder, "release"), filepath.Join(r.folder, "release.tar")
	if r.err == nil {
		r.err = os.Mkdir(source, 0o700)
	}
	r.execute(exec.CommandContext(r.ctx, "git", "-C", r.source, "archive", "-o", archive, release))
	r.execute(exec.CommandContext(r.ctx, "tar", "-x", "-f", archive, "-C", source))
	before, now := r.build(source, "released"), r.build(r.source, "tripline")
	examples, own := filepath.Join(source, "examples"), filepath.Join(r.source, "tools", "peer", "clauses")

	r.heading("Whole command", "Released, ms:", "Its `error`:", "Now, ms:", "Its `error`:", "Gap in price:", "Times as fast:")
	r.compare("`convertible.yaml`", before, now, filepath.Join(examples, "convertible.yaml"))
	r.compare("an American knock-in observed on 1,260 dates", before, now, filepath.Join(own, "daily.yaml"))
	r.compare("100 American knock-ins under a local vol in `S` and `t`", before, now, filepath.Join(own, "local.yaml"), "--set", "H=70:94.75:0.25")
	r.compare("`moving-average-knock-in.yaml` by simulation, `--tol 0.02`", before, now,
		filepath.Join(examples, "moving-average-knock-in.yaml"), "--method", "monte-carlo", "--tol", "0.02")
}

// compare prints the times of two binaries, and the largest of their errors and of the gaps between their prices.
func (r *race) compare(work, before, now string, args ...string) {
	old, oldPrices, oldErrors := r.price(before, args...), r.column("price"), r.column("error")
	current, prices, errors := r.price(now, args...), r.column("price"), r.column("error")
	if r.err == nil {
		r.row(work, rounded(1e3*old.time.Seconds()), scientific(floats.Max(oldErrors)), rounded(1e3*current.time.Seconds()), scientific(floats.Max(errors)),
			scientific(floats.Distance(oldPrices, prices, math.Inf(1))), bold(old.time.Seconds()/current.time.Seconds()))
	}
}
