"""What the columns of a plain table may be called, as `table.key` spells them. The earlier name is the surer."""

SYMBOL = (
    "instrument", "localsymbol", "fininstrument", "financialinstrument", "symbol", "ticker", "contractname", "contract",
    "product", "underlying",
)  # fmt: skip
UNDERLYING = ("product", "underlying", "rootsymbol", "symbol")
MONTH = ("contract", "contractmonth", "deliverymonth", "delivery", "month")
EXPIRY = ("expiry", "expiration", "expirationdate", "expirydate", "lasttradingday", "exp")
ACCOUNT = ("account", "accountid", "accountnumber", "accountname", "tradeaccount")
SECURITY = ("securitytype", "sectype", "instrumenttype")
OF_CONTRACT = (*SYMBOL, *UNDERLYING, *MONTH, *EXPIRY, *ACCOUNT, *SECURITY, "multiplier", "tradingclass")

QUANTITY = ("quantity", "qty", "trade", "contracts", "size", "lots", "orderqty", "orderquantity", "qtytofill")
FILLED = (
    "filledqty", "qtyfilled", "filledquantity", "quantityfilled", "fillqty", "fillquantity", "filled", "executedqty",
    "executedquantity", "execqty", "cumqty",
)  # fmt: skip
BOUGHT = ("buy", "bought", "buys", "buyqty", "buyquantity", "qtybought", "boughtqty", "long")
SOLD = ("sell", "sold", "sells", "sellqty", "sellquantity", "qtysold", "soldqty", "short")
FILL_PRICE = (
    "avgfillprice", "averagefillprice", "fillprice", "filledprice", "avgprice", "averageprice", "execprice",
    "executionprice", "tradeprice",
)  # fmt: skip
PRICE = (*FILL_PRICE, "price", "buyprice", "sellprice")
TRADE_DATE = ("tradedate", "_tradedate", "tradingday", "tradingdate")
WHEN = (
    "filltime", "filldate", "filledtime", "exectime", "executiontime", "date", "datetime", "timestamp", "tradetime",
    "time", "updatetime", "closingtime", "createtime", "placingtime",
)  # fmt: skip
SIDE = ("side", "buysell", "bs", "action", "direction")
STATUS = ("status", "orderstatus", "state")
COMMISSION = ("commission", "commissions", "comm", "commfee", "commissionsfees", "commissionandfees", "feescomm")
FEES = ("fee", "fees", "exchangefee", "exchangefees", "clearingfee", "clearingfees", "nfafee", "nfafees")
EXECUTION_ID = ("execid", "executionid", "fillid", "fillexecutionserviceid", "tradeid")
ORDER_ID = ("orderid", "ordernumber", "orderno", "internalorderid")
REFERENCE = ("orderreference", "orderref", "reference", "ticket", "ticketid")
OF_FILLS = ("trade", "id", *FILLED, *COMMISSION, *FEES, *EXECUTION_ID, *ORDER_ID, *REFERENCE, "fillprice")
"""Columns that a list of holdings does not have."""
KNOWN = {
    *QUANTITY, *BOUGHT, *SOLD, *PRICE, *TRADE_DATE, *WHEN, *STATUS, *OF_FILLS, *OF_CONTRACT, "held", "lastprice",
    "commissioncurrency",
}  # fmt: skip
