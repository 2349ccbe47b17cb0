"""The fields of FIX 4.4 that the exchange reads or writes, and four of its own."""

_BY_TYPE = {
    "STRING": """
        1 Account, 8 BeginString, 10 CheckSum, 11 ClOrdID, 17 ExecID, 22 SecurityIDSource,
        35 MsgType, 37 OrderID, 41 OrigClOrdID, 48 SecurityID, 49 SenderCompID, 50 SenderSubID,
        55 Symbol, 56 TargetCompID, 57 TargetSubID, 58 Text, 107 SecurityDesc, 112 TestReqID,
        115 OnBehalfOfCompID, 116 OnBehalfOfSubID, 128 DeliverToCompID, 129 DeliverToSubID,
        142 SenderLocationID, 143 TargetLocationID, 144 OnBehalfOfLocationID,
        145 DeliverToLocationID, 167 SecurityType, 262 MDReqID, 320 SecurityReqID,
        322 SecurityResponseID, 336 TradingSessionID, 372 RefMsgType, 379 BusinessRejectRefID,
        553 Username, 554 Password, 584 MassStatusReqID,
        600 LegSymbol, 762 SecuritySubType, 790 OrdStatusReqID""",
    "CHAR": """
        13 CommType, 21 HandlInst, 39 OrdStatus, 40 OrdType, 54 Side, 59 TimeInForce, 150 ExecType,
        263 SubscriptionRequestType, 269 MDEntryType, 279 MDUpdateAction, 281 MDReqRejReason,
        385 MsgDirection, 388 DiscretionInst, 434 CxlRejResponseTo, 442 MultiLegReportingType,
        530 MassCancelRequestType, 531 MassCancelResponse, 532 MassCancelRejectReason,
        624 LegSide, 7004 SelfTradePrevention""",
    "INT": """
        98 EncryptMethod, 102 CxlRejReason, 103 OrdRejReason, 108 HeartBtInt, 264 MarketDepth,
        265 MDUpdateType, 326 SecurityTradingStatus, 371 RefTagID,
        373 SessionRejectReason, 378 ExecRestatementReason, 380 BusinessRejectReason,
        393 TotNoRelatedSym, 533 TotalAffectedOrders, 559 SecurityListRequestType,
        560 SecurityRequestResult, 585 MassStatusReqType, 847 TargetStrategy,
        851 LastLiquidityInd, 911 TotNumReports""",
    "SEQNUM": """
        7 BeginSeqNo, 16 EndSeqNo, 34 MsgSeqNum, 36 NewSeqNo, 45 RefSeqNum,
        789 NextExpectedMsgSeqNum""",
    "NUMINGROUP": """
        146 NoRelatedSym, 267 NoMDEntryTypes, 268 NoMDEntries, 384 NoMsgTypes,
        386 NoTradingSessions, 555 NoLegs""",
    "BOOLEAN": """
        43 PossDupFlag, 97 PossResend, 123 GapFillFlag, 141 ResetSeqNumFlag, 266 AggregatedBook,
        325 UnsolicitedIndicator, 636 WorkingIndicator, 912 LastRptRequested""",
    "PRICE": """
        6 AvgPx, 31 LastPx, 44 Price, 99 StopPx, 270 MDEntryPx, 637 LegLastPx,
        7001 FlowLowPrice, 7002 FlowHighPrice""",
    "QTY": """
        14 CumQty, 32 LastQty, 38 OrderQty, 110 MinQty, 111 MaxFloor, 151 LeavesQty,
        152 CashOrderQty, 210 MaxShow, 271 MDEntrySize, 561 RoundLot, 687 LegQty, 7003 FlowRate""",
    "FLOAT": "211 PegOffsetValue, 623 LegRatioQty",
    "PERCENTAGE": "516 OrderPercent",
    "AMT": "12 Commission",
    "LENGTH": "9 BodyLength",
    "MULTIPLEVALUESTRING": "18 ExecInst",
    "UTCTIMESTAMP": """
        52 SendingTime, 60 TransactTime, 122 OrigSendingTime, 126 ExpireTime, 168 EffectiveTime""",
    "LOCALMKTDATE": "432 ExpireDate",
    "UTCDATEONLY": "272 MDEntryDate",
    "UTCTIMEONLY": "273 MDEntryTime",
}

_FIELDS = [(*each.split(), kind) for kind, text in _BY_TYPE.items() for each in text.split(",")]
TAGS = {name: tag for tag, name, _ in _FIELDS}
TYPES = {name: kind for _, name, kind in _FIELDS}

VALUES = {
    "ExecInst": " ".join("0123456789ABCDEFGHIJKLMNOPQRSUVWXYZabcde"),
    "HandlInst": "1 2 3",
    "MassCancelRequestType": "1=MARKET 2 3 4 5 6 7=ALL",
    "MassStatusReqType": "1=MARKET 2 3 4 5 6 7=ALL 8",
    "MDEntryType": "0=BID 1=OFFER 2=TRADE 3 4 5 6 7 8 9 A B C",
    "MDUpdateType": "0=FULL 1=INCREMENTAL",
    "OrdType": "1=MARKET 2=LIMIT 3=STOP 4=STOP_LIMIT 6 7 8 9 D E G I J K L M P",
    "SecurityListRequestType": "0=SYMBOL 1 2 3 4=ALL",
    "SecurityType": """
        ABS AMENDED AN BA BN BOX BRADY BRIDGE BUYSELL CB CD CL CMBS CMO COFO COFP CORP CP CPP CS
        DEFLTED DINP DN DUAL EUCD EUCORP EUCP EUSOV EUSUPRA FAC FADN FOR FORWARD FUT GO IET LOFC
        LQN MATURED MBS MF MIO MLEG MPO MPP MPT MT MTN NONE ONITE OPT PEF PFAND PN PS PZFJ RAN
        REPLACD REPO RETIRED REV RVLV RVLVTRM SECLOAN SECPLEDGE SPCLA SPCLO SPCLT STN STRUCT SUPRA
        SWING TAN TAXA TBA TBILL TBOND TCAL TD TECP TERM TINT TIPS TNOTE TPRN TRAN UST USTB VRDN
        WAR WITHDRN XCN XLINKD YANK YCD""",
    "SelfTradePrevention": "T=TAKER M=MAKER B=BOTH",
    "Side": "1=BUY 2=SELL 3 4 5=SHORT 6=SHORT_EXEMPT 7 8 9 A B=AS_DEFINED C=OPPOSITE D E F G",
    "SubscriptionRequestType": "0=SNAPSHOT 1=SUBSCRIBE 2=UNSUBSCRIBE",
    "TimeInForce": "0=DAY 1=GTC 2 3=IOC 4=FOK 5 6=GTD 7",
}
"""All that the standard allows in a field. The values that the exchange acts on have a name."""

_UNASSIGNED = {20, 24, 46, 47, 51, 76, 86, 92, 101, 105, 109, 125, 166, *range(173, 188), 204, 205}
_UNASSIGNED |= {219, 261, 314, 319, 370, 439, 440, 449, 450, 465, 653, 685, 809, 831}
STANDARD_TAGS = frozenset(str(tag) for tag in range(1, 957) if tag not in _UNASSIGNED)

DATA_LENGTHS = {"89": "93"} | {
    str(tag): str(tag - 1) for tag in (91, 96, 213, *range(349, 366, 2), 446, 619, 622)
}
"""Each field of raw data, and the field that gives its length."""

STANDARD_TYPES = frozenset(
    [
        *"0123456789ABCDEFGHJKLMNPQRSTVWXYZabcdefghijklmnopqrstuvwxyz",
        *(f"A{letter}" for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ"),
        *(f"B{letter}" for letter in "ABCDEFGH"),
    ]
)
