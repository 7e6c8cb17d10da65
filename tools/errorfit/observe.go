package main

import (
	"cmp"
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
	// Off is the distance from the true value, less the accuracy to which that is known.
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
	for in := json.NewDecoder(file); err == nil && in.More(); {
		var o observation
		if err = in.Decode(&o); err == nil && matches(only, o.Group, o.Family) {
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
	// stop is called once the solve has taken more than most nodes times steps.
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
}

func (s survey) appendTo(path string) error {
	file, err := os.OpenFile(path, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o644)
	if err != nil {
		return err
	}
	for round := s.first; round < s.first+s.rounds && err == nil; round++ {
		var seen []observation
		seen, err = s.corpusRound(round)
		for _, o := range append(seen, s.sampleRound(round)...) {
			if failure := json.NewEncoder(file).Encode(o); failure != nil {
				err = fmt.Errorf("%s-%d: %w", o.Family, o.Number, failure)
			}
		}
	}
	return errors.Join(err, file.Close())
}

// solve prices a problem within a work limit, and records each level. A solve that fails or is stopped
// leaves the levels that it finished.
func (r *recorder) solve(p solvers.Problem, s solvers.Settings, most float64) solvers.Result {
	ctx, cancel := context.WithCancel(refine.WithTrace(context.Background(), r))
	defer cancel()
	r.most, r.stop, s.Workers = most, cancel, 1
	return solvers.PriceAll(ctx, []solvers.Problem{p}, s)[0]
}

func (s survey) corpusRound(round int) (seen []observation, _ error) {
	for _, family := range corpus.Families() {
		if !matches(s.only, family.Group.Name, family.Name) {
			continue
		}
		for number := round * family.Share; number < (round+1)*family.Share; number++ {
			c := family.Case(number)
			r := recorder{observation: observation{Group: family.Group.Name, Family: family.Name, Number: number}, price: c.Price, accuracy: c.Accuracy}
			if number%s.greeks == 0 {
				r.greeks = new(family.Greeks(number))[:]
			}
			p, err := read(c.File)
			if err != nil {
				return seen, err
			}
			r.solve(p, solvers.Settings{Method: solvers.PDE{}, Tolerance: c.Tolerance, Greeks: r.greeks != nil}, s.work)
			seen = append(seen, r.seen...)
		}
	}
	return seen, nil
}

func matches(only *regexp.Regexp, group, family string) bool {
	return only.MatchString(group) || only.MatchString(family)
}

func read(text string) (solvers.Problem, error) {
	file, err := clause.Read(strings.NewReader(text))
	if err != nil {
		return solvers.Problem{}, err
	}
	return file.Problem()
}

// sampleRound adds the corpus's problem families, which cross early exercise with barriers, dates and dividends.
func (s survey) sampleRound(round int) (seen []observation) {
	const group = "sample"
	shares := map[string]int{"vanilla": 12, "knock-in": 12, "in-or-out": 6}
	for _, family := range corpus.ProblemFamilies() {
		slow := family.Name == "parisian" || family.Name == "game" // their true prices take minutes
		if slow || !matches(s.only, group, family.Name) {
			continue
		}
		share := cmp.Or(shares[family.Name], 1)
		for i, p := range family.Draw(uint64(round), share) {
			r := recorder{observation: observation{Group: group, Family: family.Name, Number: round*share + i}}
			if !s.findTruth(&r, p) {
				continue
			}
			for _, tolerance := range []float64{3e-3, 5e-5, 1e-5} { // each has its own first mesh
				r.solve(p, solvers.Settings{Method: solvers.PDE{}, Tolerance: tolerance, Greeks: r.greeks != nil}, s.work)
			}
			seen = append(seen, r.seen...)
		}
	}
	return seen
}

// findTruth prices by the integral equation, or else on a much finer mesh and without Greeks. It reports whether either succeeded.
func (s survey) findTruth(r *recorder, p solvers.Problem) bool {
	truth := new(recorder).solve(p, solvers.Settings{Method: validate.Quadrature{}, Tolerance: 1e-7, Greeks: r.Number%s.greeks == 0}, 4*s.work)
	if truth.Err != nil {
		truth = new(recorder).solve(p, solvers.Settings{Method: solvers.PDE{}, Tolerance: 3e-6}, 4*s.work)
	}
	if g, e := truth.Greeks, truth.GreekErrors; g != nil {
		for _, pair := range [][2]float64{{g.Delta, e.Delta}, {g.Gamma, e.Gamma}, {g.Theta, e.Theta}, {g.Vega, e.Vega}, {g.Rho, e.Rho}} {
			r.greeks = append(r.greeks, corpus.Greek{Value: pair[0], Accuracy: pair[1]})
		}
	}
	r.price, r.accuracy = truth.Price, truth.Error
	return truth.Status == solvers.OK
}
