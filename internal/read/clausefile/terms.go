package clausefile

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/scope"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/products"
)

// maxNames limits the params, and the schedules, of one file. It is well above real use.
const maxNames = 1000

// Terms are the text of a clause file, checked for keys and for the shape of
// the graph but not evaluated.
type Terms struct {
	Params, Market, Variables, Schedules term.Fields
	// Contract has expiry, and any of valuation_date, calendar, start, expected and accuracy.
	Contract term.Fields
	// States are in the order of the file.
	States []State

	// market is where an error is reported if a key of the market is missing.
	market term.Term
}

// State is the text of one state.
type State struct {
	Name string
	Line int
	// Fields has any of payoff, exercise, exercise_value, cap, coupon and recovery.
	Fields   term.Fields
	Triggers []read.Trigger
}

func readTerms(root term.Term) (Terms, error) {
	top, err := term.FileKeys.Fields(root)
	if err = cmp.Or(term.CheckVersion(root.Items), err); err != nil {
		return Terms{}, err
	}
	for _, key := range []string{"expiry", "states"} {
		if !top.Has(key) {
			return Terms{}, root.Errorf("%s is missing", key)
		}
	}
	t := Terms{Contract: top.Without("version", "params", "market", "variables", "schedules", "states"), market: term.Term{Line: root.Line}}
	if err = t.readNames(top); err != nil {
		return t, err
	}
	if block, ok := top.Get("market"); ok { // otherwise a market file must supply it
		t.market = block
		if t.Market, err = marketfile.ReadFields(block); err != nil {
			return t, err
		}
	}
	if t.States, err = readStates(top.Only("states")[0]); err != nil {
		return t, err
	}
	return t, t.link()
}

// readNames reads the params, the variables and the schedules.
func (t *Terms) readNames(top term.Fields) (err error) {
	if t.Params, err = readNamed(top, "params", "{K: 100}", maxNames); err != nil {
		return err
	}
	if t.Variables, err = readNamed(top, "variables", "{total: 0}", products.MaxVariables); err != nil {
		return err
	}
	if t.Schedules, err = readNamed(top, "schedules", "{coupons: {every: 6m}}", maxNames); err != nil {
		return err
	}
	all := slices.Concat(t.Params, t.Variables, t.Schedules)
	for i := len(t.Params); i < len(all); i++ {
		if first, twice := all[:i].Get(all[i].Key); twice {
			return all[i].Errorf("this name is already taken, on line %d", first.Line)
		}
	}
	return nil
}

func readNamed(top term.Fields, key, example string, limit int) (term.Fields, error) {
	named, ok := top.Get(key)
	switch {
	case !ok:
		return nil, nil
	case named.Form != term.Mapping:
		return nil, named.Errorf("must be a mapping, such as %s", example)
	case len(named.Items) > limit:
		return nil, named.Errorf("%d is over the limit of %d", len(named.Items), limit)
	}
	for _, item := range named.Items {
		if err := scope.CheckName(item.Key); err != nil {
			return nil, item.Errorf("cannot be a %s%w%s", strings.TrimSuffix(key, "s"), err, term.PunctuationHint(item))
		}
	}
	return named.Items, nil
}

func readStates(t term.Term) ([]State, error) {
	switch {
	case t.Form != term.Mapping || len(t.Items) == 0:
		return nil, t.Errorf("must map the name of each state to its terms")
	case len(t.Items) > products.MaxStates:
		return nil, t.Errorf("%d is over the limit of %d", len(t.Items), products.MaxStates)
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

func readState(t term.Term) (State, error) {
	s := State{Name: t.Key, Line: t.Line}
	if t.Key == "" {
		return s, t.Errorf("a state needs a name")
	}
	if t.Form == term.Blank || t.Form == term.Null {
		return s, nil
	}
	fields, err := term.StateKeys.Fields(t)
	if err != nil {
		return s, err
	}
	s.Fields = fields.Without("triggers")
	triggers, ok := fields.Get("triggers")
	switch {
	case ok && triggers.Form != term.List:
		return s, triggers.Errorf("must be a list, each item like - {up: 110, then: live}")
	case len(triggers.Items) > products.MaxTriggers:
		return s, triggers.Errorf("%d is over the limit of %d", len(triggers.Items), products.MaxTriggers)
	}
	s.Triggers = make([]read.Trigger, len(triggers.Items))
	for i, item := range triggers.Items {
		if s.Triggers[i], err = readTrigger(item); err != nil {
			return s, err
		}
	}
	return s, nil
}

func readTrigger(t term.Term) (read.Trigger, error) {
	fields, err := term.TriggerKeys.Fields(t)
	if err != nil {
		return read.Trigger{}, err
	}
	conditions := fields.Only("up", "down", "touch", "at", "wait", "intensity")
	if len(conditions) > 1 {
		return read.Trigger{}, conditions[1].Errorf("this trigger already has %s: make it two triggers", conditions[0].Key)
	}
	trigger := read.Trigger{Fields: fields.Without(conditions.Keys()...), Next: -1}
	if conditions = append(conditions, fields.Only("by", "if")...); len(conditions) == 0 {
		return read.Trigger{}, t.Errorf("a trigger needs one of up, down, touch, at, wait, intensity and by")
	}
	trigger.Condition = conditions[0]
	if extra := trigger.Fields.Without("if", "by", "pay", "lag", "set", "then"); trigger.Condition.Key == "at" && len(extra) > 0 {
		return trigger, extra[0].Errorf("does not go with at, which fires on its date whatever the spot")
	}
	return trigger, nil
}

// link resolves the names of states, and refuses a state that has no part in the contract.
func (t *Terms) link() (err error) {
	start, err := t.start()
	if err != nil {
		return err
	}
	for _, s := range t.States {
		for i := range s.Triggers {
			trigger := &s.Triggers[i]
			then, ok := trigger.Fields.Get("then")
			if !ok {
				continue
			}
			if trigger.Next, err = t.stateNamed(then); err != nil {
				if trigger.Next, trigger.Stay = -1, strings.EqualFold(then.Text, "stay"); !trigger.Stay {
					return err
				}
			}
		}
	}
	// A running trade may have left some states behind, and others that only they lead to.
	reached := make([]bool, len(t.States))
	for i := range t.States {
		from := make([]bool, len(t.States))
		if t.walk(i, from); from[start] {
			t.walk(i, reached)
		}
	}
	if i := slices.Index(reached, false); i >= 0 {
		return term.Term{Line: t.States[i].Line}.Errorf("state %s is unreachable: no trigger leads to it from %s",
			text.Quote(t.States[i].Name), text.Quote(t.States[start].Name))
	}
	return nil
}

// start returns the index of the state that the contract is in today.
func (t *Terms) start() (int, error) {
	if name, ok := t.Contract.Get("start"); ok {
		return t.stateNamed(name)
	}
	return 0, nil
}

func (t *Terms) stateNamed(name term.Term) (int, error) {
	if name.Form != term.Scalar {
		return 0, name.Errorf("must be the name of one state")
	}
	names := make([]string, len(t.States))
	for i, s := range t.States {
		names[i] = s.Name
	}
	if i := term.Find(names, name.Text); i >= 0 {
		return i, nil
	}
	if name.Key == "then" && text.Closest(name.Text, names) == "" && text.Closest(name.Text, []string{"stay"}) != "" {
		names = []string{"stay"}
	}
	return 0, name.Errorf("unknown state %s%s", text.Quote(name.Text), term.DidYouMean(name.Text, names))
}

// walk marks a state and all those that it leads to.
func (t *Terms) walk(state int, reached []bool) {
	reached[state] = true
	for _, trigger := range t.States[state].Triggers {
		if trigger.Next >= 0 && !reached[trigger.Next] {
			t.walk(trigger.Next, reached)
		}
	}
}
