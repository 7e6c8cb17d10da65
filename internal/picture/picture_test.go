package picture

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/plot/vg"
	"pgregory.net/rapid"
)

// texts returns the words of a picture, which must be well-formed XML with finite numbers.
func texts(t require.TestingT, p Picture) (words []string) {
	svg, err := SVG(p)
	require.NoError(t, err)
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return words
		}
		require.NoError(t, err)
		switch token := token.(type) {
		case xml.StartElement:
			require.Contains(t, []string{"svg", "g", "path", "text"}, token.Name.Local)
			for _, attribute := range token.Attr {
				require.False(t, strings.Contains(attribute.Value, "NaN") || strings.Contains(attribute.Value, "Inf"), attribute.Value)
			}
		case xml.CharData:
			if word := strings.TrimSpace(string(token)); word != "" {
				words = append(words, word)
			}
		}
	}
}

func diagonal() Chart {
	return Chart{
		Heading: Heading{"Title", "note"}, X: Axis{Label: "time"}, Y: Axis{Label: "error"},
		Series: []Series{{Name: "pde", Points: []Point{{0, 0}, {10, 1}}}},
	}
}

func TestTicksAreRoundAndInPlace(t *testing.T) {
	for _, c := range []struct {
		log    bool
		lo, hi float64
		want   string
	}{
		{false, 87, 163, "100 120 140 160"},
		{false, -0.31, 0.31, "−0.2 0 0.2"},
		{false, 0, 4e-6, "0 1e−6 2e−6 3e−6 4e−6"},
		{false, 5, 5, "4.6 4.8 5.0 5.2 5.4"},
		{true, 0.9, 30, "1 2 5 10 20"},
		{true, 5e-7, 20, "1e−6 1e−4 1e−2 1"},
		{true, 2, 3, "2.0 2.2 2.4 2.6 2.8 3.0"},
	} {
		s, ok := Axis{Log: c.log}.fitted([]float64{c.lo, c.hi}, 0)
		require.True(t, ok)
		var labels []string
		for _, tick := range s.ticks(5) {
			labels = append(labels, tick.Label)
			value, err := strconv.ParseFloat(strings.ReplaceAll(tick.Label, "−", "-"), 64)
			require.NoError(t, err)
			assert.InDelta(t, s.place(value), tick.Value, 1e-9, tick.Label)
		}
		assert.Equal(t, c.want, strings.Join(labels, " "))
	}
}

func TestALogAxisLeavesOutWhatIsNotPositive(t *testing.T) {
	chart := Chart{X: Axis{Log: true}, Y: Axis{Log: true}, Series: []Series{{Points: []Point{{0, 1}, {1, 0}, {1, -1}}}}}
	_, err := SVG(chart)
	assert.ErrorIs(t, err, ErrEmpty)

	chart.Series[0].Points = append(chart.Series[0].Points, Point{1, 1e-7}, Point{1000, 1e-2})
	assert.Subset(t, texts(t, chart), []string{"1", "1000", "1e−7", "1e−2"})
}

func TestAnyNumbersAndWordsCanBeDrawn(t *testing.T) {
	number := rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{
		0, 1, math.Nextafter(1, 2), -1, 5e-324, math.MaxFloat64, -math.MaxFloat64, math.Inf(1), math.Inf(-1), math.NaN(),
	}))
	point := rapid.Custom(func(t *rapid.T) Point { return Point{number.Draw(t, "x"), number.Draw(t, "y")} })
	axis := rapid.Custom(func(t *rapid.T) Axis {
		return Axis{Label: rapid.String().Draw(t, "label"), Log: rapid.Bool().Draw(t, "log"), Min: number.Draw(t, "min"), Max: number.Draw(t, "max")}
	})
	charts := rapid.Custom(func(t *rapid.T) Chart {
		points, words := rapid.SliceOfN(point, 0, 5).Draw(t, "points"), rapid.String().Draw(t, "words")
		return Chart{
			Heading: Heading{words, words}, X: axis.Draw(t, "x"), Y: axis.Draw(t, "y"), XRules: []Rule{{words, number.Draw(t, "rule")}},
			Series: []Series{{Name: words, Points: points, Markers: true, Shade: [][]Point{points}}},
		}
	})
	drawn := 0
	for seed := range 600 {
		chart := charts.Example(seed)
		surface := Surface{X: chart.X, Z: chart.Y, Ys: []float64{0, 1}, Heights: make([][]float64, 2)}
		for _, p := range chart.Series[0].Points {
			surface.Xs, surface.Heights[0], surface.Heights[1] = append(surface.Xs, p.X), append(surface.Heights[0], p.Y), append(surface.Heights[1], 1)
		}
		for _, p := range []Picture{chart, surface} {
			if _, err := SVG(p); !errors.Is(err, ErrEmpty) {
				texts(t, p)
				drawn++
			}
		}
	}
	assert.Greater(t, drawn, 300)
}

func TestWordsStayWords(t *testing.T) {
	const markup = `</text><b>"&amp;`
	chart := diagonal()
	chart.Title, chart.X.Label, chart.Series[0].Name = markup, "a\x00b\nc", "head"+strings.Repeat("x", 1e5)+"tail"
	words := texts(t, chart)
	assert.Subset(t, words, []string{markup, "a\ufffdb c"})
	assert.Regexp(t, `\nheadx{1,80}…x{1,80}tail\n`, strings.Join(words, "\n"))

	flow := Flow{Boxes: []Box{{Name: markup, Arrows: []Arrow{{Label: "next", To: 1}, {Label: "skip", To: 2}, {Label: "out", To: -1, Tip: "ends"}}}, {Name: "b"}, {Name: "c", Lines: []string{"x < 1"}}}}
	assert.ElementsMatch(t, []string{markup, "next", "skip", "out", "ends", "b", "c", "x < 1"}, texts(t, flow))
}

func TestPanelsShareOneLegend(t *testing.T) {
	words := strings.Join(texts(t, Panels{Charts: []Chart{diagonal(), diagonal(), diagonal()}}), " ")
	assert.Equal(t, 1, strings.Count(words, "pde"))
	assert.Equal(t, 3, strings.Count(words, "error"))
}

func TestThinningKeepsCorners(t *testing.T) {
	var line []vg.Point
	for x := vg.Length(0); x <= 100; x++ {
		line = append(line, vg.Point{X: x, Y: max(x-30, 30-x)})
	}
	assert.Equal(t, []vg.Point{{X: 0, Y: 30}, {X: 30}, {X: 100, Y: 70}}, simplified(line))
}

func TestSaveFollowsTheExtension(t *testing.T) {
	dir := t.TempDir()
	read := func(name string) []byte {
		content, err := os.ReadFile(filepath.Join(dir, name))
		require.NoError(t, err)
		return content
	}
	require.NoError(t, Save(filepath.Join(dir, "a.PNG"), diagonal()))
	image, err := png.Decode(bytes.NewReader(read("a.PNG")))
	require.NoError(t, err)
	assert.Equal(t, 1200, image.Bounds().Dx())
	// The line rises, so it is higher on the right.
	highest := func(x int) (y int) {
		for ; y < image.Bounds().Dy(); y++ {
			if r, _, b, _ := image.At(x, y).RGBA(); b > r+0x8000 {
				break
			}
		}
		return y
	}
	assert.Greater(t, highest(300)-highest(1100), 300)

	require.NoError(t, Save(filepath.Join(dir, "a.svg"), diagonal()))
	assert.ErrorIs(t, Save(filepath.Join(dir, "a.svg"), Chart{}), ErrEmpty)
	assert.Contains(t, string(read("a.svg")), "Arial,sans-serif")
	assert.ErrorContains(t, Save(filepath.Join(dir, "a.jpg"), diagonal()), "end the name in .svg or .png")
}
