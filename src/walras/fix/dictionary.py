"""The messages that the exchange reads and writes, and their dictionary in QuickFIX's format.

In a layout `!` marks a required field, and brackets hold the fields of a repeating group.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from walras.fix.vocabulary import TAGS, TYPES, VALUES


class Member(NamedTuple):
    required: bool
    group: "dict[str, Member] | None"


Layout = dict[str, Member]

_HEADER = """
    BeginString! BodyLength! MsgType! SenderCompID! TargetCompID! MsgSeqNum! SendingTime!
    PossDupFlag PossResend OrigSendingTime SenderSubID SenderLocationID TargetSubID
    TargetLocationID OnBehalfOfCompID OnBehalfOfSubID OnBehalfOfLocationID DeliverToCompID
    DeliverToSubID DeliverToLocationID"""
_NAMING = "SecurityID SecurityIDSource SecurityType SecuritySubType SecurityDesc"
_LEGS = "[LegSymbol LegRatioQty LegSide]"
_SIZE = "OrderQty CashOrderQty OrderPercent"
_ORDER = f"""
    Account HandlInst Symbol! {_NAMING} Side! TransactTime! {_SIZE} OrdType! Price StopPx
    TimeInForce ExpireDate ExpireTime ExecInst MinQty MaxFloor MaxShow EffectiveTime PegOffsetValue
    DiscretionInst TargetStrategy Commission CommType NoTradingSessions[TradingSessionID] Text"""
_SINGLE = f"ClOrdID! {_ORDER} SelfTradePrevention"
_FLOW = f"""
    ClOrdID! {_ORDER} NoLegs![LegSymbol! LegRatioQty LegSide LegQty]
    FlowLowPrice FlowHighPrice FlowRate"""
_ENTRY = "MDEntryPx MDEntrySize MDEntryDate MDEntryTime"

_SESSION = {
    "0 Heartbeat": "TestReqID",
    "1 TestRequest": "TestReqID!",
    "2 ResendRequest": "BeginSeqNo! EndSeqNo!",
    "3 Reject": "RefSeqNum! RefTagID RefMsgType SessionRejectReason Text",
    "4 SequenceReset": "GapFillFlag NewSeqNo!",
    "5 Logout": "Text",
    "A Logon": """
        EncryptMethod! HeartBtInt! ResetSeqNumFlag NextExpectedMsgSeqNum
        NoMsgTypes[RefMsgType MsgDirection] Username Password""",
}
_READ = {
    "D NewOrderSingle": _SINGLE,
    "G OrderCancelReplaceRequest": f"OrigClOrdID! OrderID {_SINGLE}",
    "AB NewOrderMultileg": _FLOW,
    "AC MultilegOrderCancelReplace": f"OrigClOrdID! OrderID {_FLOW}",
    "F OrderCancelRequest": f"""
        OrigClOrdID! OrderID ClOrdID! Account Symbol {_NAMING} Side! TransactTime! {_SIZE} Text""",
    "q OrderMassCancelRequest": f"""
        ClOrdID! MassCancelRequestType! TradingSessionID Symbol {_NAMING} Side TransactTime!
        Text""",
    "H OrderStatusRequest": f"OrderID ClOrdID! OrdStatusReqID Account Symbol {_NAMING} Side!",
    "AF OrderMassStatusRequest": f"""
        MassStatusReqID! MassStatusReqType! Account TradingSessionID Symbol {_NAMING} Side""",
    "x SecurityListRequest": f"""
        SecurityReqID! SecurityListRequestType! Symbol {_NAMING} NoLegs{_LEGS} Text
        TradingSessionID SubscriptionRequestType""",
    "V MarketDataRequest": f"""
        MDReqID! SubscriptionRequestType! MarketDepth! MDUpdateType AggregatedBook
        NoMDEntryTypes![MDEntryType!] NoRelatedSym![Symbol! {_NAMING} NoLegs{_LEGS}]
        NoTradingSessions[TradingSessionID]""",
    "j BusinessMessageReject": """
        RefSeqNum RefMsgType! BusinessRejectRefID BusinessRejectReason! Text""",
}
_WRITTEN = {
    "8 ExecutionReport": """
        OrderID! ClOrdID OrigClOrdID OrdStatusReqID MassStatusReqID TotNumReports LastRptRequested
        ExecID! ExecType! OrdStatus! WorkingIndicator OrdRejReason ExecRestatementReason Account
        Symbol! Side! OrderQty OrdType Price StopPx TimeInForce ExpireDate ExpireTime ExecInst
        MinQty MaxFloor MaxShow LastQty LastPx LeavesQty! CumQty! AvgPx! TransactTime Commission
        CommType LastLiquidityInd Text MultiLegReportingType
        NoLegs[LegSymbol LegRatioQty LegSide LegQty LegLastPx]""",
    "9 OrderCancelReject": """
        OrderID! ClOrdID! OrigClOrdID! OrdStatus! CxlRejResponseTo! CxlRejReason Text""",
    "r OrderMassCancelReport": """
        ClOrdID OrderID! MassCancelRequestType! MassCancelResponse! MassCancelRejectReason
        TotalAffectedOrders Symbol Side Text""",
    "y SecurityList": f"""
        SecurityReqID! SecurityResponseID! SecurityRequestResult! TotNoRelatedSym
        NoRelatedSym[Symbol SecuritySubType SecurityDesc NoLegs{_LEGS} RoundLot Text]""",
    "W MarketDataSnapshotFullRefresh": f"""
        MDReqID Symbol! SecurityID SecurityIDSource
        NoMDEntries![MDEntryType! {_ENTRY}]""",
    "X MarketDataIncrementalRefresh": f"""
        MDReqID
        NoMDEntries![MDUpdateAction! MDEntryType Symbol SecurityID SecurityIDSource {_ENTRY}]""",
    "Y MarketDataRequestReject": "MDReqID! MDReqRejReason Text",
    "f SecurityStatus": "Symbol! UnsolicitedIndicator SecurityTradingStatus Text",
}


def _layout(text: str) -> Layout:
    def members(words: Iterator[tuple[str, str, str]]) -> Layout:
        layout = {}
        for name, required, opens in words:
            if name == "]":
                break
            layout[name] = Member(bool(required), members(words) if opens else None)
        return layout

    return members(iter(re.findall(r"(\w+|\])(!?)(\[?)", text)))


HEADER = _layout(_HEADER)
INBOUND = {title.split()[0]: _layout(text) for title, text in (_SESSION | _READ).items()}
"""By MsgType."""


def dictionary() -> str:
    """The XML that a QuickFIX engine takes as its `DataDictionary`."""
    root = Element("fix", type="FIX", major="4", minor="4", servicepack="0")
    _describe(SubElement(root, "header"), HEADER)
    _describe(SubElement(root, "trailer"), _layout("CheckSum!"))
    messages = SubElement(root, "messages")
    for title, text in (_SESSION | _READ | _WRITTEN).items():
        kind, name = title.split()
        category = "admin" if title in _SESSION else "app"
        message = SubElement(messages, "message", name=name, msgtype=kind, msgcat=category)
        _describe(message, _layout(text))
    SubElement(root, "components")
    fields = SubElement(root, "fields")
    for name in sorted(TAGS, key=lambda name: int(TAGS[name])):
        field = SubElement(fields, "field", number=TAGS[name], name=name, type=TYPES[name])
        for each in VALUES.get(name, "").split():
            value, _, meaning = each.partition("=")
            SubElement(field, "value", enum=value, description=meaning or f"CODE_{value}")
    indent(root)
    return tostring(root, encoding="unicode") + "\n"


def _describe(parent: Element, layout: Layout) -> None:
    for name, (required, group) in layout.items():
        kind = "group" if group else "field"
        _describe(SubElement(parent, kind, name=name, required="NY"[required]), group or {})
