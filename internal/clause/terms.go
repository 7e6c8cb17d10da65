package clause

import (
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/text"
	"github.com/tripline-quant/tripline/products"
)

// Terms are the words of a clause file, checked for keys and for the shape of
// the graph but not evaluated.
type Terms struct {
	Params, Market Fields
	// Contract has expiry, and any of valuation_date, expected and accuracy.
	Contract Fields
	// States are in the order of the file; Start names the first to be entered.
	States []State
	Start  string
}

// State is the words of one state.
type State struct {
	Name string
	Line int
	// Fields has any of payoff, exercise, exercise_value, cap and coupon.
	Fields   Fields
	Triggers []Trigger
}

// Trigger is the words of one trigger.
type Trigger struct {
	// Condition has the key up, down, touch or at.
	Condition Term
	// Fields has any of window, observations, parisian, average and pay.
	Fields Fields
	// Then is the Name of the next state, or empty if the contract ends.
	Then string

	then Term // as written
	next int  // the index of the next state, or -1
}

func fileSchema() schema {
	return schema{
		{"version"}, {"params", "parameters"}, {"market"}, {"expiry", "maturity", "T"}, {"valuation_date", "today"},
		{"start"}, {"states"}, {"expected"}, {"accuracy"},
	}
}

func marketSchema() schema {
	return schema{
		{"spot", "S", "S0"}, {"rate", "r", "interest_rate"}, {"yield", "q", "dividend_yield", "foreign_rate"},
		{"vol", "volatility", "sigma"}, {"cash_dividends"},
	}
}

func stateSchema() schema {
	return schema{{"payoff"}, {"exercise"}, {"exercise_value"}, {"cap"}, {"coupon"}, {"triggers"}}
}

func triggerSchema() schema {
	return schema{{"up"}, {"down"}, {"touch"}, {"at"}, {"window"}, {"observations"}, {"parisian"}, {"average"}, {"pay"}, {"then"}}
}

type placedSchema struct {
	schema schema
	place  string
}

func schemas() []placedSchema {
	return []placedSchema{
		{fileSchema(), "at the top of the file"}, {marketSchema(), "under market"},
		{stateSchema(), "in a state"}, {triggerSchema(), "in a trigger"},
	}
}

func readTerms(root Term) (Terms, error) {
	if v, ok := Fields(root.Items).Get("version"); ok && v.Text != "1" && v.Text != "1.0" {
		return Terms{}, v.errorf("only version 1 of the format is known, not %s", text.Quote(v.Text))
	}
	top, err := fileSchema().fields(root)
	if err != nil {
		return Terms{}, err
	}
	for _, key := range []string{"market", "expiry", "states"} {
		if top.index(key) < 0 {
			return Terms{}, root.errorf("%s is missing", key)
		}
	}
	t := Terms{Contract: top.without("version", "params", "market", "start", "states")}
	if t.Params, err = readParams(top); err != nil {
		return t, err
	}
	if t.Market, err = readMarket(top[top.index("market")]); err != nil {
		return t, err
	}
	if t.States, err = readStates(top[top.index("states")]); err != nil {
		return t, err
	}
	return t, t.link(top)
}

func readParams(top Fields) (Fields, error) {
	params, ok := top.Get("params")
	switch {
	case !ok:
		return nil, nil
	case params.form != mapping:
		return nil, params.errorf("must be a mapping, such as {K: 100}")
	case len(params.Items) > maxParams:
		return nil, params.errorf("%d is over the limit of %d", len(params.Items), maxParams)
	}
	for _, p := range params.Items {
		if err := checkParamName(p.Key); err != nil {
			return nil, p.errorf("%w%s", err, punctuationHint(p))
		}
	}
	return slices.Clone(params.Items), nil
}

func readMarket(t Term) (Fields, error) {
	fields, err := marketSchema().fields(t)
	if err != nil {
		return nil, err
	}
	for _, key := range []string{"spot", "rate", "vol"} {
		if fields.index(key) < 0 {
			return nil, t.errorf("%s is missing", key)
		}
	}
	return fields, nil
}

func readStates(t Term) ([]State, error) {
	switch {
	case t.form != mapping || len(t.Items) == 0:
		return nil, t.errorf("must map the name of each state to its terms")
	case len(t.Items) > products.MaxStates:
		return nil, t.errorf("%d is over the limit of %d", len(t.Items), products.MaxStates)
	}
	states := make([]State, len(t.Items))
	for i, item := range t.Items {
		var err error
		if states[i], err = readState(item); err != nil {
			return nil, err
		}
	}
	return states, nil
}

func readState(t Term) (State, error) {
	s := State{Name: t.Key, Line: t.Line}
	if t.Key == "" {
		return s, t.errorf("a state needs a name")
	}
	if t.form == blank || t.form == null {
		return s, nil
	}
	fields, err := stateSchema().fields(t)
	if err != nil {
		return s, err
	}
	s.Fields = fields.without("triggers")
	triggers, ok := fields.Get("triggers")
	switch {
	case ok && triggers.form != list:
		return s, triggers.errorf("must be a list, each item like - {up: 110, then: live}")
	case len(triggers.Items) > products.MaxTriggers:
		return s, triggers.errorf("%d is over the limit of %d", len(triggers.Items), products.MaxTriggers)
	}
	s.Triggers = make([]Trigger, len(triggers.Items))
	for i, item := range triggers.Items {
		if s.Triggers[i], err = readTrigger(item); err != nil {
			return s, err
		}
	}
	return s, nil
}

func readTrigger(t Term) (Trigger, error) {
	fields, err := triggerSchema().fields(t)
	if err != nil {
		return Trigger{}, err
	}
	conditions := fields.without("window", "observations", "parisian", "average", "pay", "then")
	switch {
	case len(conditions) == 0:
		return Trigger{}, t.errorf("a trigger needs one of up, down, touch and at")
	case len(conditions) > 1:
		return Trigger{}, conditions[1].errorf("this trigger already has %s: make it two triggers", conditions[0].Key)
	}
	trigger := Trigger{Condition: conditions[0], Fields: fields.without(conditions[0].Key, "then"), next: -1}
	trigger.then, _ = fields.Get("then")
	if idle := trigger.Fields.without("pay"); trigger.Condition.Key == "at" && len(idle) > 0 {
		return trigger, idle[0].errorf("does not go with at, which fires on its date whatever the spot")
	}
	return trigger, nil
}

// link resolves the names of states, and refuses a cycle or a state that
// nothing leads to.
func (t *Terms) link(top Fields) (err error) {
	start := 0
	if name, ok := top.Get("start"); ok {
		if start, err = t.stateNamed(name); err != nil {
			return err
		}
	}
	t.Start = t.States[start].Name
	for _, s := range t.States {
		for i := range s.Triggers {
			if trigger := &s.Triggers[i]; trigger.then.Key != "" {
				if trigger.next, err = t.stateNamed(trigger.then); err != nil {
					return err
				}
				trigger.Then = t.States[trigger.next].Name
			}
		}
	}
	reached := make([]bool, len(t.States))
	if err := t.walk(start, nil, reached); err != nil {
		return err
	}
	if i := slices.Index(reached, false); i >= 0 {
		return Term{Line: t.States[i].Line}.errorf("state %s is unreachable: no trigger leads to it from %s",
			text.Quote(t.States[i].Name), text.Quote(t.Start))
	}
	return nil
}

func (t *Terms) stateNamed(name Term) (int, error) {
	if name.form != scalar {
		return 0, name.errorf("must be the name of one state")
	}
	names := make([]string, len(t.States))
	for i, s := range t.States {
		names[i] = s.Name
	}
	if i := find(names, name.Text); i >= 0 {
		return i, nil
	}
	return 0, name.errorf("unknown state %s%s", text.Quote(name.Text), didYouMean(name.Text, names))
}

// find returns the index of a name, or else of the only one that differs from
// it just in case, or else -1.
func find(names []string, name string) int {
	if i := slices.Index(names, name); i >= 0 {
		return i
	}
	alike := func(other string) bool { return strings.EqualFold(name, other) }
	i := slices.IndexFunc(names, alike)
	if slices.ContainsFunc(names[i+1:], alike) {
		return -1
	}
	return i
}

func (t *Terms) walk(state int, path []string, reached []bool) error {
	reached[state] = true
	path = append(path, t.States[state].Name)
	for _, trigger := range t.States[state].Triggers {
		if i := slices.Index(path, trigger.Then); i >= 0 {
			return trigger.then.errorf("a cycle, %q: a state cannot be entered twice, so write each visit as a state of its own",
				strings.Join(path[i:], " → ")+" → "+trigger.Then)
		}
		if trigger.next >= 0 && !reached[trigger.next] {
			if err := t.walk(trigger.next, path, reached); err != nil {
				return err
			}
		}
	}
	return nil
}
