package marketfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/marketterms"
	"github.com/tripline-quant/tripline/internal/read/scope"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
)

// Each term of an asset is a field of its own, such as assets.SPX.vol.
const assetPrefix = "assets."

func assetField(asset, field string) string { return assetPrefix + asset + "." + field }

// splitAsset returns the asset of a field, or "" if it is the market's own, and the field's key within that.
func splitAsset(field string) (asset, key string) {
	rest, ok := strings.CutPrefix(field, assetPrefix)
	if !ok {
		return "", field
	}
	asset, key, _ = strings.Cut(rest, ".")
	return asset, key
}

// AssetNames returns those of a market's fields, in order.
func AssetNames(fields term.Fields) (names []string) {
	for _, t := range fields {
		if asset, _ := splitAsset(t.Key); asset != "" && !slices.Contains(names, asset) {
			names = append(names, asset)
		}
	}
	return names
}

// ofAsset returns an asset's fields, under the keys that they would have in a market of its own.
func ofAsset(fields term.Fields, name string) (own term.Fields) {
	for _, t := range fields {
		if asset, key := splitAsset(t.Key); asset == name {
			t.Key = key
			own = append(own, t)
		}
	}
	return own
}

// readAssets checks the keys of each asset, and returns the fields of them all.
func readAssets(e *term.Errors, assets term.Term) (fields term.Fields) {
	switch {
	case assets.Form != term.Mapping || len(assets.Items) == 0:
		e.Failf(assets, "must map the name of each asset to its terms, as in A: {spot: 100, vol: 20%%}")
	case len(assets.Items) > market.MaxAssets:
		e.Failf(assets, "%d is over the limit of %d", len(assets.Items), market.MaxAssets)
	}
	for i := 0; i < len(assets.Items) && e.Err == nil; i++ {
		asset := assets.Items[i]
		if err := scope.CheckName(asset.Key); err != nil {
			e.Failf(asset, "cannot be an asset%w%s", err, term.PunctuationHint(asset))
		}
		own := ReadFields(e, asset)
		if len(own) == 0 {
			e.Failf(asset, "needs a spot and a vol")
		}
		for _, t := range own {
			switch key := marketterms.Of(t.Key); {
			case key.Shared:
				e.Failf(whole(t), "belongs beside assets, since they all share it")
			case !key.OfAsset:
				e.Failf(whole(t), "cannot go with several assets")
			}
			t.Key = assetField(asset.Key, t.Key)
			fields = append(fields, t)
		}
	}
	return fields
}

// AssetField returns the field that an override such as SPX.vol or correlation names among a market's assets, or "".
func AssetField(fields term.Fields, name string) string {
	names := AssetNames(fields)
	if len(names) > 0 && text.Key(name) == "correlation" {
		return "correlation"
	}
	asset, key, _ := strings.Cut(strings.TrimPrefix(name, assetPrefix), ".")
	if i := term.Find(names, asset); i >= 0 {
		if key = Settable(ofAsset(fields, names[i])).Usual(key); marketterms.Of(key).OfAsset {
			return assetField(names[i], key)
		}
	}
	return ""
}

// checkAssets is [CheckFields] for a market with assets.
func checkAssets(fields term.Fields, place term.Term) error {
	names := AssetNames(fields)
	for _, t := range ofAsset(fields, "") {
		switch key := marketterms.Of(t.Key); {
		case key.OfAsset && t.Line == 0:
			return t.Errorf("each asset has its own: write %s.%s", names[0], t.Key)
		case key.OfAsset:
			return whole(t).Errorf("cannot go with assets: give it to each asset")
		case !key.Shared:
			return whole(t).Errorf("cannot go with several assets")
		}
	}
	for _, name := range names {
		own := ofAsset(fields, name)
		if err := checkParts(own, term.Term{Key: name, Line: own[0].Line, File: own[0].File}, "spot", "vol"); err != nil {
			return err
		}
	}
	if len(names) > 1 && !fields.Has("correlation") {
		return place.Errorf("correlation is missing")
	}
	return checkParts(ofAsset(fields, ""), place, "rate")
}

// withAssets returns the market of the loaded fields, which have assets. Each is evaluated as a market of its own.
func (e *Evaluator) withAssets() (m market.Market) {
	s, names := e.scope, AssetNames(e.fields)
	if e.each == nil {
		e.each = make([]Evaluator, len(names))
	}
	for _, t := range ofPart(e.fields, "rate") { // so that its errors are not blamed on an asset
		e.curve(t)
	}
	for i := 0; i < len(names) && s.Err == nil; i++ {
		own := &e.each[i]
		own.Place, own.Own, own.Over, own.asset = e.Place, e.Own, e.Over, names[i]
		if own.Load(s, slices.Concat(ofPart(e.fields, "rate"), ofAsset(e.fields, names[i]))); s.Err == nil {
			s.Begin()
			a := own.Market(market.Market{})
			m.Rate, m.Assets = a.Rate, append(m.Assets, market.Asset{
				Name: names[i], Spot: a.Spot, Yield: a.Yield, LocalYield: a.LocalYield, Vol: a.Vol,
				Dividends: a.Dividends, ProportionalDividends: a.ProportionalDividends, Quanto: a.Quanto,
			})
		}
		if s.Err != nil {
			s.Err = fmt.Errorf("asset %s: %w", names[i], s.Err)
		}
	}
	if t, ok := e.fields.Get("correlation"); ok && s.Err == nil {
		m.Correlation = e.correlation(t, names)
	}
	if s.Err == nil {
		e.blame(m.Validate())
	}
	return m
}
