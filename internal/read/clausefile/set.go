package clausefile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/text"
)

// countRows returns the number of combinations of the overrides' values.
func countRows(set []Override) (int, error) {
	rows := 1
	for _, o := range set {
		if len(o.Values) == 0 {
			return 0, fmt.Errorf("--set %s: the value is missing", text.Quote(o.Name))
		}
		if rows *= len(o.Values); rows > MaxRows {
			return 0, fmt.Errorf("--set: the sweeps make more than a clause file's limit of %d rows", MaxRows)
		}
	}
	return rows, nil
}

// override puts the first value of each override in the term that it names, and
// returns those terms.
func (t *Terms) override(overrides []Override) ([]*Term, error) {
	t.Params, t.Variables, t.Contract = slices.Clone(t.Params), slices.Clone(t.Variables), slices.Grow(slices.Clone(t.Contract), 1)
	t.Market = slices.Grow(slices.Clone(t.Market), len(marketFields())) // so that adding a field moves no target
	targets := make([]*Term, len(overrides))
	for i, o := range overrides {
		name, value := o.Name, o.Values[0]
		target, err := t.target(name)
		if err == nil && slices.Contains(targets, target) {
			err = errors.New("it is set twice")
		}
		if err != nil {
			return nil, fmt.Errorf("--set %s: %w", text.Quote(name), err)
		}
		*target, targets[i] = Term{Key: target.Key, Text: value, file: target.file}, target
	}
	return targets, nil
}

// target returns the param, variable, market field, expiry or start that a name stands for.
func (t *Terms) target(name string) (*Term, error) {
	params := t.Params.keys()
	paramName, onlyParam := strings.CutPrefix(name, "params.")
	field := t.field(strings.TrimPrefix(name, "market."))
	switch i := find(params, paramName); {
	case i >= 0 && (onlyParam || field == nil || field.Line == 0 || mentions(*field, params[i])):
		return &t.Params[i], nil
	case i >= 0 && field.Key == name:
		return nil, fmt.Errorf("a param has this name too: write params.%[1]s or market.%[1]s", name)
	case i >= 0:
		return &t.Params[i], nil
	case t.Variables.index(strings.TrimPrefix(name, "variables.")) >= 0:
		return &t.Variables[t.Variables.index(strings.TrimPrefix(name, "variables."))], nil
	case name == "start":
		if t.Contract.index(name) < 0 {
			t.Contract = append(t.Contract, Term{Key: name})
		}
		return &t.Contract[t.Contract.index(name)], nil
	case field == nil:
		return nil, fmt.Errorf("no param or market field has this name%s",
			didYouMean(name, slices.Concat(params, t.Variables.keys(), marketFields().keys(), []string{"expiry", "start"})))
	case t.Market.index(field.Key) < 0 && field.Key != "expiry":
		t.Market = append(t.Market, *field)
		return &t.Market[len(t.Market)-1], nil
	}
	return field, nil
}

// field returns the expiry or the market field of a name, a new term if the file
// leaves that field out, or nil if there is no such field.
func (t *Terms) field(name string) *Term {
	key := marketFields().usual(name)
	switch i := t.Market.index(key); {
	case fileSchema().usual(name) == "expiry":
		return &t.Contract[t.Contract.index("expiry")]
	case i >= 0:
		return &t.Market[i]
	case key != "":
		return &Term{Key: key}
	}
	return nil
}

func mentions(t Term, name string) bool {
	return slices.Contains(token.FindAllString(t.String(), -1), name)
}
