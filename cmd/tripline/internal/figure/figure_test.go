package figure_test

import (
	"bytes"
	"cmp"
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/figure"
	"github.com/tripline-quant/tripline/examples"
	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/bookfile"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
	"github.com/tripline-quant/tripline/validate/formula"
)

// example returns an example clause file under overrides such as "H=110" or "T1=0.1,0.2".
func example(t *testing.T, name string, sets ...string) figure.Request {
	t.Helper()
	source := figure.Source{Name: name}
	var options read.Options
	for _, set := range sets {
		column, values, _ := strings.Cut(set, "=")
		source.Set = append(source.Set, read.Override{Name: column, Values: strings.Split(values, ",")})
		options.Set = append(options.Set, read.Override{Name: column, Values: strings.Split(values, ",")})
	}
	content, err := examples.FS.ReadFile(name + ".yaml")
	require.NoError(t, err)
	file, err := clausefile.Read(bytes.NewReader(content))
	require.NoError(t, err)
	all, terms, err := file.Evaluate(options)
	require.NoError(t, err)
	for i, r := range all {
		problem := solvers.Problem{Contract: r.Contract, Market: r.Market}
		source.Rows = append(source.Rows, read.Row{ID: cmp.Or(r.Label, "1"), Label: r.Label, Index: i + 1, Set: r.Set, Err: r.Err, Problem: problem, Written: r.Written, Today: r.Today})
	}
	source.Terms = terms
	return figure.Request{Source: source}
}

func rows(t *testing.T, lines ...string) figure.Request {
	t.Helper()
	r, err := bookfile.NewReader(strings.NewReader("id,type,exercise,spot,strike,expiry,rate,vol,barrier_type,barrier\n"+strings.Join(lines, "\n")+"\n"), read.Options{})
	require.NoError(t, err)
	source := figure.Source{Name: "book"}
	for row, err := r.Next(); err == nil; row, err = r.Next() {
		source.Rows = append(source.Rows, row)
	}
	return figure.Request{Source: source}
}

func draw[P picture.Picture](t *testing.T, kind string, r figure.Request) P {
	t.Helper()
	d, err := figure.Named(kind).Draw(t.Context(), r)
	require.NoError(t, err)
	require.Empty(t, d.Faults)
	return d.Picture.(P)
}

// line returns the finite points of the series whose name has the given start.
func line(t *testing.T, c picture.Chart, name string) []picture.Point {
	t.Helper()
	i := slices.IndexFunc(c.Series, func(s picture.Series) bool { return strings.HasPrefix(s.Name, name) })
	require.GreaterOrEqual(t, i, 0, name)
	points := slices.DeleteFunc(slices.Clone(c.Series[i].Points), func(p picture.Point) bool { return !(math.Abs(p.Y) < math.Inf(1)) })
	require.NotEmpty(t, points, name)
	return points
}

func last(points []picture.Point) picture.Point { return points[len(points)-1] }

const knockOut = "out,call,european,100,100,1,5%,30%,down-out,90"

func knockOutAt(t *testing.T, bump func(*formula.Terms)) float64 {
	terms := formula.Terms{Type: formula.Call, Spot: 100, Strike: 100, Expiry: 1, Rate: 0.05, Vol: 0.3}
	bump(&terms)
	price, err := formula.ReinerRubinstein(terms, formula.Out, boundary.DownTo(90), 0)
	require.NoError(t, err)
	return price
}

func TestValueFollowsTheClosedForm(t *testing.T) {
	r := rows(t, knockOut)
	r.Spots = boundary.Interval{Lo: 80, Hi: 130}
	chart := draw[picture.Chart](t, "value", r)
	points := line(t, chart, "price today")
	assert.Equal(t, []float64{80, 130}, []float64{points[0].X, last(points).X})
	for _, p := range points {
		assert.InDelta(t, knockOutAt(t, func(m *formula.Terms) { m.Spot = p.X }), p.Y, 2e-4, "spot %v", p.X)
	}
	assert.Equal(t, []picture.Rule{{Label: "barrier 90", At: 90}, {Label: "strike 100", At: 100}}, chart.XRules)
	assert.Equal(t, 30.0, last(line(t, chart, "payoff")).Y)
}

func TestGreeksFollowTheClosedFormAndBreakAtTheBarrier(t *testing.T) {
	const h = 1e-3
	charts := draw[picture.Panels](t, "greeks", rows(t, knockOut)).Charts
	require.Len(t, charts, 6)
	spot := last(line(t, charts[0], "")).X
	at := func(dSpot, dLife, dVol, dRate float64) float64 {
		return knockOutAt(t, func(m *formula.Terms) {
			m.Spot, m.Expiry, m.Vol, m.Rate = spot+dSpot, m.Expiry+dLife, m.Vol+dVol, m.Rate+dRate
		})
	}
	for i, want := range []float64{
		at(0, 0, 0, 0),
		(at(h, 0, 0, 0) - at(-h, 0, 0, 0)) / (2 * h),
		(at(h, 0, 0, 0) - 2*at(0, 0, 0, 0) + at(-h, 0, 0, 0)) / (h * h),
		(at(0, -h, 0, 0) - at(0, h, 0, 0)) / (2 * h),
		(at(0, 0, h, 0) - at(0, 0, -h, 0)) / (2 * h),
		(at(0, 0, 0, h) - at(0, 0, 0, -h)) / (2 * h),
	} {
		assert.True(t, strings.HasPrefix(charts[i].Y.Label, figure.Quantities()[i]))
		assert.InEpsilon(t, want, last(line(t, charts[i], "")).Y, 5e-3, charts[i].Y.Label)
	}
	assert.Len(t, charts[0].Series[0].Points, len(line(t, charts[0], "")), "the value is continuous")
	assert.Len(t, charts[1].Series[0].Points, len(line(t, charts[1], ""))+1, "delta jumps once")
}

func TestSurfaceFollowsTheClosedForm(t *testing.T) {
	s := draw[picture.Surface](t, "surface", rows(t, knockOut))
	assert.Equal(t, []float64{0, 1}, []float64{s.Ys[0], s.Ys[len(s.Ys)-1]})
	for i, now := range s.Ys[:len(s.Ys)-1] {
		for j, spot := range s.Xs {
			assert.InDelta(t, knockOutAt(t, func(m *formula.Terms) { m.Spot, m.Expiry = spot, 1-now }), s.Heights[i][j], 0.01, "spot %v, time %v", spot, now)
		}
	}
}

// For Dai and Kwok's terms the integral equation gives S*(1) = 162.75 and τ_H = 0.1256.
func TestBoundaryMeetsTheBarrierWhereItShould(t *testing.T) {
	r := example(t, "knock-in-call")
	r.ToExpiry = true
	chart := draw[picture.Chart](t, "boundary", r)
	exercise := line(t, chart, "live: exercise region")
	assert.Equal(t, 1.0, exercise[0].X)
	assert.InDelta(t, 162.75, exercise[0].Y, 0.02)
	assert.InDelta(t, 100*0.1/0.09, last(exercise).Y, 0.3)
	require.Len(t, chart.XRules, 1)
	assert.InDelta(t, 0.1256, chart.XRules[0].At, 1e-3)

	assert.Equal(t, "dormant: S ≤ 130 → live", chart.Series[1].Name)
	assert.Equal(t, math.Inf(1), last(chart.Series[0].Shade[0]).Y, "a call is exercised above its boundary")
	assert.Equal(t, math.Inf(-1), last(chart.Series[1].Shade[0]).Y, "a down barrier fires below its level")
}

func TestBarriersAreDrawnOnlyWhileWatched(t *testing.T) {
	window := line(t, draw[picture.Chart](t, "boundary", example(t, "partial-knock-in")), "dormant")
	assert.Equal(t, []picture.Point{{X: 0.1, Y: 105}, {X: 0.5, Y: 105}}, []picture.Point{window[0], last(window)})
	dates := line(t, draw[picture.Chart](t, "boundary", example(t, "autocallable")), "safe: autocall: S ≥ 100 on 8 dates")
	assert.Len(t, dates, 8)
}

func TestConvergenceShowsSecondOrderAndAnHonestError(t *testing.T) {
	chart := draw[picture.Chart](t, "convergence", rows(t, knockOut))
	assert.Contains(t, chart.Note, "by closed-form")
	mesh := line(t, chart, "pde, one mesh")
	assert.InDelta(t, -2, math.Log(last(mesh).Y/mesh[0].Y)/math.Log(last(mesh).X/mesh[0].X), 0.1)
	stated := line(t, chart, "pde, stated error")
	for i, p := range line(t, chart, "pde, extrapolated") {
		assert.Less(t, p.Y, stated[i].Y)
	}
	assert.Less(t, last(line(t, chart, "binomial")).Y, 1e-3)
}

func TestSweepRedrawsJunAndKusTable(t *testing.T) {
	r := example(t, "partial-knock-in", "K=105", "T1=0.1,0.2,0.3", "U=102,104")
	r.Settings.Method = validate.ClosedForm{}
	chart := draw[picture.Chart](t, "sweep", r)
	assert.Equal(t, "T1", chart.X.Label)
	assert.Contains(t, chart.Note, "K=105")
	assert.Contains(t, chart.Note, "a lower bound")
	for name, want := range map[string][]float64{"U=102": {5.30511, 3.73690, 2.48092}, "U=104": {4.49782, 3.10697, 1.98651}} {
		for i, p := range line(t, chart, name) {
			assert.InDelta(t, 0.1*float64(i+1), p.X, 1e-12)
			assert.InDelta(t, want[i], p.Y, 1e-4)
		}
	}
}

func TestSweepShowsAGreekAndTheUnit(t *testing.T) {
	r := example(t, "knock-in-put", "vol=-10%,20%,30%")
	r.Quantity = "delta"
	d, err := figure.Named("sweep").Draw(t.Context(), r)
	require.NoError(t, err)
	require.Len(t, d.Faults, 1)
	chart := d.Picture.(picture.Chart)
	want, err := solvers.Price(t.Context(), r.Rows[1].Contract, r.Rows[1].Market, solvers.Settings{Greeks: true})
	require.NoError(t, err)
	assert.Equal(t, "vol (%)", chart.X.Label)
	assert.Equal(t, picture.Point{X: 20, Y: want.Greeks.Delta}, line(t, chart, "")[0])
}

func TestParityFailsOnlyWithEarlyExercise(t *testing.T) {
	american := draw[picture.Chart](t, "parity", example(t, "knock-in-call", "H=110"))
	gaps := line(t, american, "from three prices")
	assert.InDelta(t, 110, gaps[0].X, 1e-3)
	assert.InDelta(t, 110-100, gaps[0].Y, 1e-3)
	assert.True(t, slices.IsSortedFunc(gaps, func(a, b picture.Point) int { return int(math.Copysign(1, b.Y-a.Y)) }))
	for _, direct := range line(t, american, "from Dai and Kwok") {
		i := slices.IndexFunc(gaps, func(p picture.Point) bool { return p.X == direct.X })
		assert.InDelta(t, direct.Y, gaps[i].Y, 2e-3)
	}
	for _, p := range line(t, draw[picture.Chart](t, "parity", rows(t, knockOut)), "from three prices") {
		assert.InDelta(t, 0, p.Y, 3e-4)
	}
}

func TestTheFormulaBeatsThePlainTree(t *testing.T) {
	chart := draw[picture.Chart](t, "reflection", example(t, "knock-in-call", "H=110", "spot=110.5"))
	reflected, whole := line(t, chart, "eq. 14"), line(t, chart, "the whole")
	for i := range whole {
		assert.Less(t, 10*reflected[i].Y, whole[i].Y)
	}
	assert.Less(t, last(reflected).Y, 0.03)
	// The tree's barrier lies about a step below the spot, so its error falls as a square root.
	assert.InDelta(t, -0.5, math.Log(last(whole).Y/whole[0].Y)/math.Log(last(whole).X/whole[0].X), 0.15)
}

func TestPoliciesRiseToABoundBelowThePrice(t *testing.T) {
	chart := draw[picture.Chart](t, "policy", example(t, "partial-knock-in"))
	best := line(t, chart, "best of all")[0].Y
	assert.InDelta(t, 2.6525, best, 1e-4)
	assert.InDelta(t, 2.6688541, line(t, chart, "true price")[0].Y, 1e-4)
	tried := line(t, chart, "V(N)")
	assert.False(t, slices.ContainsFunc(tried, func(p picture.Point) bool { return p.Y > best }))
	assert.InDelta(t, best, last(tried).Y, 5e-4)
}

func TestStatesKeepTheFilesFormulas(t *testing.T) {
	autocall := picture.Arrow{Label: "autocall: S ≥ 100 on 8 dates; pays face * (1 + 9% * t)", To: -1, Tip: "ends"}
	assert.Equal(t, []picture.Box{
		{Name: "safe", Lines: []string{"at expiry: 100"}, Arrows: []picture.Arrow{autocall, {Label: "knock-in: S ≤ 70", To: 1}}},
		{Name: "at_risk", Lines: []string{"at expiry: face * min(S / S0, 1)"}, Arrows: []picture.Arrow{autocall}},
	}, draw[picture.Flow](t, "states", example(t, "autocallable")).Boxes)

	bond := draw[picture.Flow](t, "states", example(t, "convertible")).Boxes
	assert.Equal(t, "S ≥ 130 for 30d on end", bond[0].Arrows[0].Label)
	assert.Subset(t, bond[1].Lines, []string{"issuer's call at any time: max(face, ratio * S)", "coupon a year: 2"})
}

func TestEveryRowIsDrawnOrAccountedFor(t *testing.T) {
	r := rows(t, "plain,put,american,100,100,1,5%,30%,,", "bad,put,american,x,100,1,5%,30%,,", knockOut, knockOut)
	d, err := figure.Named("parity").Draw(t.Context(), r)
	require.NoError(t, err)
	assert.Len(t, d.Picture.(picture.Chart).Series, 2)
	require.Len(t, d.Skipped, 1)
	assert.EqualError(t, d.Skipped[0], "plain: the contract has no barrier")
	require.Len(t, d.Faults, 1)
	assert.ErrorContains(t, d.Faults[0], "spot")

	d, err = figure.Named("surface").Draw(t.Context(), r)
	require.NoError(t, err)
	assert.Equal(t, 3, d.Undrawn)
}

func TestAKindThatDoesNotApplySaysWhy(t *testing.T) {
	european := rows(t, "plain,put,european,100,100,1,5%,30%,,")
	for _, c := range []struct {
		kind, why string
		request   figure.Request
	}{
		{"boundary", "neither early exercise nor a barrier", european},
		{"sweep", "give --set", european},
		{"parity", "not one option that is knocked in", example(t, "chained-knock-in")},
		{"policy", "up-and-in put or a down-and-in call", example(t, "knock-in-put")},
		{"reflection", "American call or put", rows(t, knockOut)},
		{"surface", "cannot hold a trigger on a moving average", example(t, "moving-average-knock-in")},
		{"convergence", "no mesh has an error", rows(t, "dead,put,european,80,100,1,5%,30%,down-out,90")},
	} {
		_, err := figure.Named(c.kind).Draw(t.Context(), c.request)
		assert.ErrorIs(t, err, solvers.ErrNotApplicable, c.kind)
		assert.ErrorContains(t, err, c.why, c.kind)
	}
}

func TestEdgeCasesAreDrawnOrRefused(t *testing.T) {
	var edges []read.Row
	for _, row := range reference.Rows("edges") {
		edges = append(edges, read.Row{ID: row.ID, Problem: row.Problem})
	}
	if testing.Short() {
		edges = edges[:6]
	}
	for i, row := range edges {
		for k, kind := range figure.Kinds() {
			if !slices.Contains([]string{"value", "boundary", "states"}, kind.Name) && (i+k)%4 != 0 {
				continue
			}
			d, err := kind.Draw(t.Context(), figure.Request{Source: figure.Source{Rows: []read.Row{row}}})
			if err != nil {
				assert.ErrorIs(t, err, solvers.ErrNotApplicable, "%s of %s", kind.Name, row.ID)
				continue
			}
			svg, err := picture.SVG(d.Picture)
			assert.NoError(t, err)
			assert.Contains(t, string(svg), row.ID)
			assert.NotContains(t, string(svg), "NaN")
		}
	}
}

func TestAnInterruptedDrawingIsNoDrawing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, kind := range figure.Kinds() {
		_, err := kind.Draw(ctx, example(t, "knock-in-call", "H=110,120"))
		assert.ErrorIs(t, err, context.Canceled, kind.Name)
	}
}
