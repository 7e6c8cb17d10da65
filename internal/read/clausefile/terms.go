package clausefile

import (
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/products"
)

// Terms are the words of a clause file, checked for keys and for the shape of
// the graph but not evaluated.
type Terms struct {
	Params, Market, Variables, Schedules Fields
	// Contract has expiry, and any of valuation_date, calendar, start, expected and accuracy.
	Contract Fields
	// States are in the order of the file; Start names the first to be entered.
	States []State
	Start  string

	// market is what is at fault if a key of the market is missing.
	market Term
}

// State is the words of one state.
type State struct {
	Name string
	Line int
	// Fields has any of payoff, exercise, exercise_value, cap, coupon and recovery.
	Fields   Fields
	Triggers []Trigger
}

// Trigger is the words of one trigger.
type Trigger struct {
	// Condition has the key up, down, touch, at, wait or intensity; or else by or if, which then
	// holds at any time.
	Condition Term
	// Fields has the other keys, but for then.
	Fields Fields
	// Then is the Name of the next state, or empty if the contract ends or stays.
	Then string
	Stay bool

	then Term // as written
	next int  // the index of the next state, or -1
}

func fileSchema() schema {
	return schema{
		{"version"}, {"params", "parameters"}, {"market"}, {"expiry", "maturity", "T"}, {"valuation_date", "today"},
		{"variables"}, {"schedules"}, {"calendar"}, {"start"}, {"states"}, {"expected"}, {"accuracy"}, {"quote"},
	}
}

func stateSchema() schema {
	return schema{{"payoff"}, {"exercise"}, {"exercise_value"}, {"cap"}, {"coupon"}, {"recovery"}, {"triggers"}}
}

func triggerSchema() schema {
	return schema{
		{"up"}, {"down"}, {"touch"}, {"at"}, {"wait"}, {"intensity"},
		{"window"}, {"observations"}, {"parisian"}, {"average"}, {"count"}, {"of"}, {"recent"}, {"elapsed"},
		{"if"}, {"by"}, {"pay"}, {"lag"}, {"set"}, {"then"},
	}
}

type placedSchema struct {
	schema schema
	place  string
}

func schemas() []placedSchema {
	return []placedSchema{
		{fileSchema(), "at the top of the file"}, {marketSchema(), "under market"},
		{stateSchema(), "in a state"}, {triggerSchema(), "in a trigger"}, {scheduleSchema(), "in a schedule"},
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
	for _, key := range []string{"expiry", "states"} {
		if top.index(key) < 0 {
			return Terms{}, root.errorf("%s is missing", key)
		}
	}
	t := Terms{Contract: top.without("version", "params", "market", "variables", "schedules", "states")}
	if err = t.readNames(top); err != nil {
		return t, err
	}
	if err = t.readMarket(root, top); err != nil {
		return t, err
	}
	if t.States, err = readStates(top[top.index("states")]); err != nil {
		return t, err
	}
	return t, t.link()
}

// readNames reads the params, the variables and the schedules.
func (t *Terms) readNames(top Fields) (err error) {
	if t.Params, err = readNamed(top, "params", "{K: 100}", maxParams); err != nil {
		return err
	}
	if t.Variables, err = readNamed(top, "variables", "{total: 0}", products.MaxVariables); err != nil {
		return err
	}
	if t.Schedules, err = readNamed(top, "schedules", "{coupons: {every: 6m}}", maxParams); err != nil {
		return err
	}
	all := slices.Concat(t.Params, t.Variables, t.Schedules)
	for i := len(t.Params); i < len(all); i++ {
		if first, twice := all[:i].Get(all[i].Key); twice {
			return all[i].errorf("this name is already taken, on line %d", first.Line)
		}
	}
	return nil
}

func readNamed(top Fields, key, example string, limit int) (Fields, error) {
	named, ok := top.Get(key)
	switch {
	case !ok:
		return nil, nil
	case named.form != mapping:
		return nil, named.errorf("must be a mapping, such as %s", example)
	case len(named.Items) > limit:
		return nil, named.errorf("%d is over the limit of %d", len(named.Items), limit)
	}
	for _, item := range named.Items {
		if err := checkName(item.Key); err != nil {
			return nil, item.errorf("cannot be a %s%w%s", strings.TrimSuffix(key, "s"), err, punctuationHint(item))
		}
	}
	return slices.Clone(named.Items), nil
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
	conditions := fields.only("up", "down", "touch", "at", "wait", "intensity")
	if len(conditions) > 1 {
		return Trigger{}, conditions[1].errorf("this trigger already has %s: make it two triggers", conditions[0].Key)
	}
	trigger := Trigger{Fields: fields.without(append(conditions.keys(), "then")...), next: -1}
	if conditions = append(conditions, fields.only("by", "if")...); len(conditions) == 0 {
		return Trigger{}, t.errorf("a trigger needs one of up, down, touch, at, wait, intensity and by")
	}
	trigger.Condition = conditions[0]
	trigger.then, _ = fields.Get("then")
	if idle := trigger.Fields.without("if", "by", "pay", "lag", "set"); trigger.Condition.Key == "at" && len(idle) > 0 {
		return trigger, idle[0].errorf("does not go with at, which fires on its date whatever the spot")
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
			if trigger.then.Key == "" {
				continue
			}
			if trigger.next, err = t.stateNamed(trigger.then); err == nil {
				trigger.Then = t.States[trigger.next].Name
			} else if trigger.next, trigger.Stay = -1, strings.EqualFold(trigger.then.Text, "stay"); !trigger.Stay {
				return err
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
		return Term{Line: t.States[i].Line}.errorf("state %s is unreachable: no trigger leads to it from %s",
			text.Quote(t.States[i].Name), text.Quote(t.Start))
	}
	return nil
}

// start sets Start, and returns its index.
func (t *Terms) start() (index int, err error) {
	if name, ok := t.Contract.Get("start"); ok {
		index, err = t.stateNamed(name)
	}
	t.Start = t.States[index].Name
	return index, err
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
	if name.Key == "then" && text.Closest(name.Text, names) == "" && text.Closest(name.Text, []string{"stay"}) != "" {
		names = []string{"stay"}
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

func (t *Terms) walk(state int, reached []bool) {
	reached[state] = true
	for _, trigger := range t.States[state].Triggers {
		if trigger.next >= 0 && !reached[trigger.next] {
			t.walk(trigger.next, reached)
		}
	}
}
