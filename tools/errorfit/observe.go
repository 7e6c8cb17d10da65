package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"regexp"
	"strings"

	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/internal/corpus"
	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// observation is a price or a Greek on one level of refinement. A file has one on each line, as JSON.
type observation struct {
	Group, Family string
	Number        int
	Price         *refine.Sequence `json:",omitempty"`
	Greek         *refine.Greek    `json:",omitempty"`
	// Off is the true error, less the truth's own.
	Off float64
}

func (o *observation) estimate(w *refine.Weights) float64 {
	if o.Greek != nil {
		return o.Greek.Error(&w.Greek)
	}
	return o.Price.Error(w)
}

// load reads the observations of some families or groups.
func load(path string, only *regexp.Regexp) (all []observation, _ error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	for in := json.NewDecoder(bufio.NewReader(file)); err == nil && in.More(); {
		var o observation
		if err = in.Decode(&o); err == nil && (only.MatchString(o.Family) || only.MatchString(o.Group)) {
			all = append(all, o)
		}
	}
	if err == nil && len(all) == 0 {
		err = fmt.Errorf("%s has no observations of those families", path)
	}
	return all, errors.Join(err, file.Close())
}

// recorder is the trace of one contract's solves.
type recorder struct {
	observation
	price, accuracy float64
	greeks          []corpus.Greek // nil unless they are wanted
	seen            []observation
	// The solve is stopped once it has done more than the most work.
	most float64
	stop context.CancelFunc
}

func (r *recorder) Price(value float64, s refine.Sequence) {
	o := r.observation
	o.Price, o.Off = &s, math.Abs(value-r.price)-r.accuracy
	r.seen = append(r.seen, o)
}

func (r *recorder) Greek(value float64, g refine.Greek) {
	if o, truth := r.observation, r.greeks[g.Which]; truth.Known() {
		o.Greek, o.Off = &g, math.Abs(value-truth.Value)-truth.Accuracy
		r.seen = append(r.seen, o)
	}
}

func (r *recorder) Spent(work int64) {
	if float64(work) > r.most {
		r.stop()
	}
}

// survey says which contracts to solve.
type survey struct {
	rounds, first, greeks int
	only                  *regexp.Regexp
	work                  float64
	out                   *json.Encoder
}

func (s survey) appendTo(path string) error {
	file, err := os.OpenFile(path, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o644)
	if err != nil {
		return err
	}
	s.out = json.NewEncoder(file)
	for round := s.first; round < s.first+s.rounds && err == nil; round++ {
		err = errors.Join(s.corpusRound(round), s.sampleRound(round))
	}
	return errors.Join(err, file.Close())
}

// limited returns a context whose solves report to r, and take no further level once they have done some work.
func limited(r *recorder, most float64) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(refine.WithTrace(context.Background(), r))
	r.most, r.stop = most, cancel
	return ctx, cancel
}

// solve records the levels that a problem takes. One that fails or is stopped leaves those that it finished.
func (s survey) solve(r *recorder, p solvers.Problem, tolerance float64) error {
	ctx, cancel := limited(r, s.work)
	defer cancel()
	r.seen = nil
	solvers.PriceAll(ctx, []solvers.Problem{p}, solvers.Settings{Method: solvers.PDE{}, Tolerance: tolerance, Greeks: r.greeks != nil, Workers: 1})
	for _, o := range r.seen {
		if err := s.out.Encode(o); err != nil {
			return fmt.Errorf("%s-%d: %w", o.Family, o.Number, err)
		}
	}
	return nil
}

func (s survey) corpusRound(round int) error {
	for _, family := range corpus.Families() {
		if !s.only.MatchString(family.Name) && !s.only.MatchString(family.Group.Name) {
			continue
		}
		for number := round * family.Share; number < (round+1)*family.Share; number++ {
			c := family.Case(number)
			r := recorder{observation: observation{Group: family.Group.Name, Family: family.Name, Number: number}, price: c.Price, accuracy: c.Accuracy}
			if number%s.greeks == 0 {
				r.greeks = new(family.Greeks(number))[:]
			}
			p, err := read(c.File)
			if err == nil {
				err = s.solve(&r, p, c.Tolerance)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func read(text string) (solvers.Problem, error) {
	file, err := clause.Read(strings.NewReader(text))
	if err != nil {
		return solvers.Problem{}, err
	}
	return file.Problem()
}

// sampleRound adds the corpus's problem families, which cross early exercise with barriers, dates and dividends.
func (s survey) sampleRound(round int) error {
	const group = "sample"
	shares := map[string]int{"vanilla": 12, "knock-in": 12, "in-or-out": 6, "parisian": 0, "game": 0} // the truth of the last two takes minutes
	for _, family := range corpus.ProblemFamilies() {
		share, listed := shares[family.Name]
		if !listed {
			share = 1
		}
		if !s.only.MatchString(group) && !s.only.MatchString(family.Name) {
			continue
		}
		for i, p := range family.Draw(uint64(round), share) {
			r := recorder{observation: observation{Group: group, Family: family.Name, Number: round*share + i}}
			if !s.findTruth(&r, p) {
				continue
			}
			// Each tolerance has a first mesh of its own.
			if err := errors.Join(s.solve(&r, p, 3e-3), s.solve(&r, p, 5e-5), s.solve(&r, p, 1e-5)); err != nil {
				return err
			}
		}
	}
	return nil
}

// findTruth prices by the integral equation, or else on a much finer mesh and without Greeks. It reports whether either succeeded.
func (s survey) findTruth(r *recorder, p solvers.Problem) bool {
	ctx, cancel := limited(new(recorder), 4*s.work)
	defer cancel()
	truth, err := solvers.Price(ctx, p.Contract, p.Market, solvers.Settings{Method: validate.Quadrature{}, Tolerance: 1e-7, Greeks: r.Number%s.greeks == 0, Workers: 1})
	if err != nil {
		truth, _ = solvers.Price(ctx, p.Contract, p.Market, solvers.Settings{Method: solvers.PDE{}, Tolerance: 3e-6, Workers: 1})
	}
	if g, e := truth.Greeks, truth.GreekErrors; g != nil {
		for _, pair := range [][2]float64{{g.Delta, e.Delta}, {g.Gamma, e.Gamma}, {g.Theta, e.Theta}, {g.Vega, e.Vega}, {g.Rho, e.Rho}} {
			r.greeks = append(r.greeks, corpus.Greek{Value: pair[0], Accuracy: pair[1]})
		}
	}
	r.price, r.accuracy = truth.Price, truth.Error
	return truth.Status == solvers.OK
}
