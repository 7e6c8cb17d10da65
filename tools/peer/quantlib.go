package main

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"os/exec"
	"strings"
	"time"
)

//go:embed quantlib.py
var script string

// quantLib is a Python that can import QuantLib.
type quantLib struct{ python, version string }

// findQuantLib tries the named Python, or the usual ones if the name is empty.
func findQuantLib(ctx context.Context, name string) (quantLib, error) {
	candidates := []string{"python3", "/usr/bin/python3"}
	if name != "" {
		candidates = []string{name}
	}
	for _, python := range candidates {
		version, err := exec.CommandContext(ctx, python, "-c", "import QuantLib as ql; ql.QdFpAmericanEngine; print(ql.__version__)").Output()
		if err == nil {
			return quantLib{python, strings.TrimSpace(string(version))}, nil
		}
	}
	return quantLib{}, fmt.Errorf("QuantLib 1.29 or later cannot be imported by %s.\n"+
		"On Debian or Ubuntu, install the package quantlib-python; elsewhere, name a Python that has it with -python",
		strings.Join(candidates, " or "))
}

// engine is one of the script's engines.
type engine struct {
	key, title string
	// haste multiplies the repeats of an engine that takes little time.
	haste int
}

var (
	treeEngine     = engine{"tree", "`BinomialCRRBarrierEngine`, 400 steps", 1}
	meshEngine     = engine{"mesh", "`FdBlackScholesVanillaEngine`, 400 × 400", 1}
	accurateEngine = engine{"accurate", "`QdFpAmericanEngine`, accurate scheme", 10}
	fastEngine     = engine{"fast", "`QdFpAmericanEngine`, fast scheme", 10}
	hestonEngine   = engine{"heston", "`FdHestonVanillaEngine`, default mesh", 1}
)

func (q quantLib) measure(ctx context.Context, b *referenceBook, e engine, repeats int) (figure, error) {
	request := struct {
		Engine  string              `json:"engine"`
		Repeats int                 `json:"repeats"`
		Rows    []map[string]string `json:"rows"`
	}{e.key, repeats * e.haste, b.cells}
	encoded, err := json.Marshal(request)
	if err != nil {
		return figure{}, err
	}
	var complaints bytes.Buffer
	cmd := exec.CommandContext(ctx, q.python, "-c", script)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(encoded), &complaints
	encoded, err = cmd.Output()
	if err != nil {
		return figure{}, fmt.Errorf("QuantLib's %s: %w\n%s", e.title, err, &complaints)
	}
	var answer struct {
		Prices      []float64
		Nanoseconds time.Duration
	}
	if err := json.Unmarshal(encoded, &answer); err != nil {
		return figure{}, fmt.Errorf("QuantLib's %s: %w", e.title, err)
	}
	return b.judge("QuantLib "+e.title, answer.Prices, answer.Nanoseconds)
}
