# What is known of exchanges, brokers and data vendors. The keys are the fields of Vendor, in vendors.go.
# Items are separated by spaces. In a name, letter case and punctuation do not matter, and a unit follows a slash.
# What an entry lists as unchecked is common usage, and was not checked against a document.

- name: common usage
  unchecked: most of the names, of which the sources show only some
  sources:
    - https://docs.openbb.co/odp/python/data_models/CboeOptionsChains
    - https://raw.githubusercontent.com/enthought/pyql/master/examples/notebooks/SPX_Options.ipynb
    - "options_data.csv on GitHub, in Wilozz/3DImpliedVolCurve, Luka37472/SABR-Volatility-Calibration, 9DSH/ComboOptions and Raspbe22y/spx-svi-calibration"
  names:
    type: put_call_flag put_call_ind contract_type option_right opt_type
    spot: underlying_last underlying_last_price underlying_close underlying_mid und_price undl_price
    expiry: exp_date exp expires expire_date dte/days days_to_expiration/days days_to_exp/days
    vol: impl_vol imp_vol ivol mid_iv market_iv
    barrier_type: barrier_direction barrier_side direction up_down up_or_down in_out in_or_out knock knock_in_out
    valuation_date: quote_date data_date eod_date price_date
    bid: bid best_bid bid_price price_bid bid_price_usd
    ask: ask offer best_ask best_offer ask_price price_ask ask_price_usd
    symbol: symbol contract_symbol contract_name contract option_symbol option_root osi osi_symbol instrument
    root: root option_root root_symbol class ticker symbol underlying underlying_symbol underlying_ticker act_symbol
    quoted_vol: bid_iv ask_iv iv_bid iv_ask
    am_settlement: settlement settlement_time settle_time expiration_time expiry_time am_pm am_settled is_am_settled
    activity: bid ask open_int open_interest oi last_price last_sale
    group: market terms contract option quote greeks
  lastResort:
    forward: F forward fwd forward_price fwd_price future_price futures_price
  marks: [date expiration bid ask]
  own: {valuation_date: date}
  missing: "- -- n/a #n/a na nan null none"

- name: OCC
  region: US
  unchecked: the prefixes of a symbol, and the close as the hour of expiry
  sources: [https://github.com/azure-architect/options-master/blob/HEAD/docs/occ_symbol_format.md, https://support.tradier.com/what-are-the-trading-times-for-index-options]
  symbols: ['(?:O:|\.)?(?<root>[A-Z][A-Z0-9.]{0,6}?) *(?<y>\d\d)(?<m>\d\d)(?<d>\d\d)(?<type>[CP])(?<thousandths>\d{8})']
  expires: 16:00 ET

- name: US brokers
  region: US
  unchecked: the symbols of Schwab, Fidelity, E*Trade and Interactive Brokers, and the close as the hour of expiry
  sources:
    - https://github.com/studerw/td-ameritrade-client/issues/40
    - https://github.com/areed1192/td-ameritrade-python-api/issues/167
  symbols:
    - '(?<root>[A-Z$][A-Z0-9./]*) (?<m>\d\d)/(?<d>\d\d)/20(?<y>\d\d) (?<strike>[\d.]+) (?<type>[CP])' # ABC 04/16/2027 60.00 C
    - '[.-](?<root>[A-Z]+\d??)(?<y>\d\d)(?<m>\d\d)(?<d>\d\d)(?<type>[CP])(?<strike>\d{1,5}(?:\.\d+)?)' # -ABC270416C60
    - '(?<root>[A-Z]+)_(?<m>\d\d)(?<d>\d\d)(?<y>\d\d)(?<type>[CP])(?<strike>[\d.]+)' # ABC_041627C60
    - '(?<root>[A-Z]+) (?<d>\d\d)(?<m>[A-Z]{3})(?<y>\d\d) (?<strike>[\d.]+) (?<type>[CP])' # ABC 16APR27 60 C
    - '(?<root>[A-Z]+) (?<m>[A-Za-z]{3}) (?<d>\d\d?) (?:20|'')(?<y>\d\d) \$?(?<strike>[\d.]+) (?<type>Call|Put)' # ABC Apr 16 '27 $60 Call
  expires: 16:00 ET
  names: {am_settlement: settlementType}
  marks: [putCall daysToExpiration nonStandard]
  own: {rate: interestRate/%}
  missing: -999 -999.0

- name: Cboe
  unchecked: the close as the hour of expiry
  sources: [https://rdrr.io/github/GarvinK/vixr/man/VIX_SampleData.html, https://raw.githubusercontent.com/enthought/pyql/master/examples/notebooks/SPX_Options.ipynb]
  names:
    spot: active_underlying_price active_underlying_price_1545
    vol: implied_volatility_1545
    valuation_date: quote_datetime
    bid: bid_1545
    ask: ask_1545
    symbol: calls puts
  # The letter gives the month and the type: A to L for a call, and M to X for a put.
  symbols: ['\d\d \w{3} (?<strike>[\d.]+) \((?<root>[A-Z]+\d??)(?<y>\d\d)(?<d>\d\d)(?<letter>[A-X])[\d.]+(?:-\w+)?\)'] # 27 Jun 80.00 (ABC2718R80)
  expires: 16:00 ET

- name: US index options that settle at the close
  unchecked: the roots other than SPXW, and 16:00 as the hour
  sources: &indices [https://tastyworks.freshdesk.com/support/solutions/articles/43000435289-cash-settled-indexes-options-specifications, https://docs.alpaca.markets/us/docs/index-options.md, https://docs.itigerup.com/docs/quote-option]
  roots: SPXW XSP NDXP XND RUTW MRUT XEO
  exercise: european
  expires: 16:00 ET

- name: US index options whose monthly series settle at the open
  unchecked: the roots other than SPX, and 09:30 as the hour
  sources: *indices
  roots: SPX NDX RUT DJX
  exercise: european
  expires: 16:00 ET
  monthly: 09:30 ET

- name: VIX options
  unchecked: the root VIXW, and 09:30 as the hour
  sources: *indices
  roots: VIX VIXW
  exercise: european
  expires: 09:30 ET

- name: US Treasury
  sources: ["its Daily Treasury Par Yield Curve Rates, as the tests of public programs quote them; search for the header Date,\"1 Mo\",\"2 Mo\""]
  marks: [6_Mo 1_Yr]
  own: {par_yield: 1_Mo 2_Mo 3_Mo 4_Mo 6_Mo 1_Yr 2_Yr 3_Yr 5_Yr 7_Yr 10_Yr 20_Yr 30_Yr}

- name: OptionMetrics
  unchecked: the marks of a missing value, and the names of the flag for AM settlement; the sources are by its users
  sources: [https://github.com/pgarrett-ai/InsurePort, https://github.com/fhsj12138/GSB_Notes/blob/HEAD/Boundaries/Filters.md, https://github.com/dpuente/Risk-Neutral-Densities/blob/HEAD/options_data.csv]
  names: {expiry: exdate, vol: impl_volatility, am_settlement: am_settlement am_set_flag}
  marks: [exdate]
  own: {valuation_date: date, strike: strike_price/thousandths}
  missing: -99.99 -999.99 -9999

- name: ORATS
  sources: [https://github.com/pgarrett-ai/InsurePort, https://rdrr.io/cran/quantmod/man/getOptionChain.orats.html]
  names: {spot: stkPx, expiry: expirDate yte/years, rate: iRate, bid: BidPx, ask: AskPx}
  marks: [expirDate]
  own: {valuation_date: trade_date}

- name: OptionsDX
  sources: [https://huggingface.co/datasets/Subh775/SPY_options_chain]
  names: {valuation_date: quote_readtime}

- name: Barchart
  unchecked: all of it
  names: {spot: Price~}
  symbols:
    - '(?<root>[A-Z$][A-Z0-9.]*)\|20(?<y>\d\d)(?<m>\d\d)(?<d>\d\d)\|(?<strike>[\d.]+)W?(?<type>[CP])' # ABC|20270416|60.00C
  missing: unch
  footer: "Downloaded from "

- name: Polygon
  sources: [https://massive.com/docs/rest/options/snapshots/option-chain-snapshot.md]
  names: {spot: underlying_asset.price underlying_asset.value, root: underlying_asset.ticker, group: details last_quote}

- name: Deribit
  unchecked: the letter d as the decimal point of a strike, and the names that the sources do not show
  sources:
    - https://nautilustrader.io/docs/rust-api-latest/nautilus_deribit/http/models/struct.DeribitBookSummaryRaw.html
    - https://docs.deribit.com/subscriptions/market-data/markpriceoptionsindex_name
    - https://github.com/waisy/knowledge/blob/HEAD/products/options.md
  names: {expiry: expiration_timestamp, vol: mark_iv, bid: best_bid_price, ask: best_ask_price, symbol: instrument_name}
  lastResort: {spot: index_price}
  marks: [mark_iv, underlying_index, instrument_name mark_price]
  own: {valuation_date: timestamp creation_timestamp, forward: underlying_price}
  symbols: ['(?<root>[A-Z0-9]+)-(?<d>\d\d?)(?<m>[A-Z]{3})(?<y>\d\d)-(?<strike>\d+(?:d\d+)?)-(?<type>[CP])'] # BTC-25JUN27-90000-C
  <<: &coins {exercise: european, expires: 08:00Z, allHours: true}
  inCoin: true

- name: OKX
  unchecked: the exercise style, the hour of expiry and the unit of quotes
  sources: [https://docs.tardis.dev/historical-data-details/okex-options.md]
  symbols: ['(?<root>[A-Z0-9]+)-USD-(?<y>\d\d)(?<m>\d\d)(?<d>\d\d)-(?<strike>[\d.]+)-(?<type>[CP])'] # BTC-USD-270625-90000-C
  <<: *coins
  inCoin: true

- name: options on coins that are quoted in dollars
  unchecked: the exercise style and the hour of expiry
  sources: [https://developers.binance.com/docs/zh-CN/derivatives/options-demo-trading/market-data/Option-Mark-Price, https://glama.ai/mcp/connectors/com.f1ow/f1ow/tools/options_chain]
  symbols:
    - '(?<root>[A-Z0-9]+)_[A-Z0-9_]+-(?<d>\d\d?)(?<m>[A-Z]{3})(?<y>\d\d)-(?<strike>\d+(?:d\d+)?)-(?<type>[CP])' # SOL_USDC-25JUN27-150-C
    - '(?<root>[A-Z0-9]+)-(?<y>\d\d)(?<m>\d\d)(?<d>\d\d)-(?<strike>[\d.]+)-(?<type>[CP])' # BTC-270625-90000-C
  <<: *coins

- name: Bybit
  sources: [https://github.com/0xaDanteees/bybit-GEX-calculator/blob/HEAD/option_chain.json]
  names: {bid: bid1Price, ask: ask1Price}

- name: options in India
  unchecked: the types CA and PA, the hour of expiry, and the roots other than NIFTY and BANKNIFTY
  sources:
    - https://nseindia.com/products-services/equity-derivatives-bank-nifty-option-contract-specification-weekly
    - https://figyan.com/ce-pe-option-contracts/
    - https://github.com/Aravin/Algo-Trade/blob/HEAD/testapp/src/upstox/mocks/option-chain.mock.ts
  names:
    type: option_typ OptnTp
    strike: strike_pr StrkPric
    expiry: expiry_dt XpryDt
    spot: UndrlygPric underlying_value underlying_spot_price
    root: TckrSymb underlying_key
    group: market_data option_greeks
  marks: [option_typ, OptnTp]
  own: {valuation_date: timestamp TradDt}
  types: {CE: european call, PE: european put, CA: american call, PA: american put}
  sides: {CE: call, PE: put, call_options: call, put_options: put}
  roots: NIFTY NIFTY50 BANKNIFTY FINNIFTY MIDCPNIFTY NIFTYNXT50 SENSEX BANKEX
  exercise: european
  expires: 15:30 +05:30

- name: Chinese exchanges and data services
  unchecked: the synonyms among the names, of which the sources show only some
  sources: [https://github.com/akfamily/akshare/tree/HEAD/akshare/option, https://github.com/TanTzs/Case/blob/HEAD/R/option_data.R, https://juejin.cn/post/7419123757703610368]
  names:
    type: 类型 期权类型 合约类型
    spot: 标的最新价 标的价格 标的收盘价
    strike: 行权价 行权价格 执行价 执行价格
    expiry: 到期日 到期日期 剩余日/days 剩余天数/days
    vol: 隐含波动率
    valuation_date: 交易日期
    bid: 买价 买一价
    ask: 卖价 卖一价
  types: {认购: call, 认沽: put, 看涨: call, 看跌: put}
  sides: {看涨合约: call, 看跌合约: put}

- name: index options in Europe
  region: Europe
  unchecked: the roots, and the style of options on the DAX, the EURO STOXX 50 and the SMI
  sources: [https://eurexchange.com/ex-en/markets/idx/dax/Mini-MDAX-Options-2750982, https://www.iseoptions.com/index_spec_index-UKX.html]
  roots: ODAX ODAP ODXS DAX GDAXI OESX OEXP SX5E ESTX50 STOXX50E OSMI UKX FTSE FTSE100
  exercise: european

- name: index options in Asia
  region: Asia
  unchecked: the style of options on the TOPIX, and the roots, which are the usual tickers of the indices
  sources:
    - http://www.hkex.com.hk/eng/prod/drprod/hkifo/options.htm
    - http://www.hjfi.hk/EN/ps_futures_tsio.php
    - http://www.mack-inomata.com/what-is-the-european-option.html
    - http://eugenefutures.com/eng/GL/view/GL_0401_T3.htm?prdtId=GL_0401_T3
  roots: HSI HHI HSCEI MHI NKY N225 NK225 NIKKEI NIKKEI225 TOPIX KOSPI KOSPI2 KOSPI200 KS200
  exercise: european
