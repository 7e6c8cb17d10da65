package clausefile

import (
	"slices"
	"strings"
)

func marketSchema() schema {
	return schema{
		{"spot", "S", "S0"}, {"rate", "r", "interest_rate"}, {"yield", "q", "dividend_yield", "foreign_rate"},
		{"vol", "volatility", "sigma"}, {"cash_dividends"}, {"proportional_dividends"},
		{"zero_rates"}, {"discount_factors"}, {"zero_yields"}, {"implied_vols"},
		{"hazard"}, {"default_drop"}, {"jumps"}, {"heston"}, {"mixing"},
	}
}

// marketBlocks has the keys of the market that are mappings. Each of their members is a
// field of its own, such as heston.rho.
func marketBlocks() map[string]schema {
	return map[string]schema{
		"jumps":  {{"intensity", "lambda"}, {"mean"}, {"vol"}, {"up_probability"}, {"up_mean"}, {"down_mean"}},
		"heston": {{"v0"}, {"kappa"}, {"theta"}, {"xi", "vol_of_vol"}, {"rho"}},
	}
}

// marketFields lists what an override can name. A member of a block is also spelt as
// a book's column is.
func marketFields() (fields schema) {
	blocks := marketBlocks()
	for _, spellings := range marketSchema() {
		block := spellings[0]
		if blocks[block] == nil {
			fields = append(fields, spellings)
		}
		for _, member := range blocks[block].keys() {
			fields = append(fields, []string{block + "." + member, strings.TrimSuffix(block, "s") + "_" + member, member})
		}
	}
	return fields
}

// group returns the part of the market that a field states. A market file replaces each
// part whole.
func group(field string) string {
	switch block, _, _ := strings.Cut(field, "."); block {
	case "zero_rates", "discount_factors":
		return "rate"
	case "zero_yields":
		return "yield"
	case "implied_vols", "heston", "mixing":
		return "vol"
	default:
		return block
	}
}

// rivals reports whether two fields cannot both be given.
func rivals(a, b string) bool {
	return a != b && group(a) == group(b) && group(a) != "jumps" && (group(a) != "vol" || a == "vol" || b == "vol")
}

func (f Fields) inGroup(name string) Fields {
	return slices.DeleteFunc(slices.Clone(f), func(t Term) bool { return group(t.Key) != name })
}

func (f Fields) inBlock(name string) Fields {
	return slices.DeleteFunc(slices.Clone(f), func(t Term) bool { return !strings.HasPrefix(t.Key, name+".") })
}

// readMarket reads a clause file's market, which a market file may have to complete.
func (t *Terms) readMarket(root Term, top Fields) (err error) {
	t.market = Term{Line: root.Line}
	if block, ok := top.Get("market"); ok {
		t.market = Term{Key: block.Key, Line: block.Line}
		t.Market, err = readMarketFields(block)
	}
	return err
}

func readMarketFields(t Term) (Fields, error) {
	given, err := marketSchema().fields(t)
	if err != nil {
		return nil, err
	}
	var fields Fields
	blocks := marketBlocks()
	for _, field := range given {
		members := Fields{field}
		if block := blocks[field.Key]; block != nil {
			if members, err = block.fields(field); err != nil {
				return nil, err
			}
			if len(members) == 0 {
				return nil, field.errorf("is empty; its keys are %s", strings.Join(block.keys(), ", "))
			}
			for i := range members {
				members[i].Key = field.Key + "." + members[i].Key
			}
		}
		fields = append(fields, members...)
	}
	return fields, nil
}

// marketInForce returns the market's fields, less those whose place an override has taken.
func (t *Terms) marketInForce() Fields {
	return slices.DeleteFunc(slices.Clone(t.Market), func(field Term) bool {
		return field.Line > 0 && slices.ContainsFunc(t.Market, func(set Term) bool {
			return set.Line == 0 && set.Key != "mixing" && rivals(set.Key, field.Key)
		})
	})
}

// checkMarketKeys refuses a market that lacks a part, or states one twice.
func (t *Terms) checkMarketKeys() error {
	if len(t.Market) == 0 && t.market.Key == "" && t.market.file == nil {
		return t.market.errorf("market is missing")
	}
	for _, part := range []string{"spot", "rate", "vol"} {
		if len(t.Market.inGroup(part)) == 0 {
			return t.market.errorf("%s is missing", part)
		}
	}
	return checkRivals(t.marketInForce())
}

func checkRivals(fields Fields) error {
	for i, field := range fields {
		for _, earlier := range fields[:i] {
			if rivals(field.Key, earlier.Key) && field.Key != "mixing" && earlier.Key != "mixing" {
				field.Key, _, _ = strings.Cut(field.Key, ".")
				other, _, _ := strings.Cut(earlier.Key, ".")
				return field.errorf("cannot go with %s, which states the same thing: keep one", other)
			}
		}
	}
	return nil
}
