"""Made-up rows under the headers, and with the quirks, of well-known exports.

Each charging log holds the same two sessions on 13 and 14 May, and whatever rows show its quirks.
"""

import json

TWO_SESSIONS = {(8, 12, 2): 1, (22, 30, 3): 1}  # 8:10 to 12:40 with 10 kWh, and 22:30 to 6:15 with 15.5 kWh

CHARGEPOINT = """\
Station Name,MAC Address,Start Date,Start Time Zone,End Date,End Time Zone,Transaction Date (Pacific Time),\
Total Duration (hh:mm:ss),Charging Time (hh:mm:ss),Energy (kWh),GHG Savings (kg),Postal Code,Fee,Ended By,\
Plug In Event Id,User ID
A #1,000D:6F00,5/13/2019 8:10,PDT,5/13/2019 12:40,PDT,5/13/2019 12:41,4:30:00,1:45:00,10,4.2,43301,2.5,Plug Out,43598,7
A #2,000D:6F01,5/14/2019 22:30,PDT,43600.26042,PDT,5/15/2019 6:16,7:45:00,2:30:00,15.5,6.5,43301,4,Customer,43599,8
"""
SCOTLAND = """\
_id,CP ID,Connector,Start Date,Start Time,End Date,End Time,Total kWh,Cost,Site,Model
1,50994,1,2019-05-13T00:00:00,08:10,2019-05-13T00:00:00,12:40,10,0,"Mill St, Perth",APT Rapid
2,50281,2,2019-05-14T00:00:00,22:30,2019-05-15T00:00:00,06:15,15.5,0,Broxden,APT 7kW
3,50281,2,2019-05-14T00:00:00,10:00,1970-01-01T00:00:00,01:00,3,0,Broxden,APT 7kW
4,50281,2,2019-05-14T00:00:00,10:00,,,,0,Broxden,APT 7kW
5,50281,2,2019-05-14T00:00:00,10:00,2019-05-14T00:00:00,11:00,-3.2,0,Broxden,APT 7kW
"""
MAP_PORTAL = """\
Start_Date,Start_Time,End_Date,End_Time,Total_kWh,Submitted
2019/05/12 23:00:00+00,08:10,2019/05/12 23:00:00+00,12:40,10,2019/06/01 09:30
2019/05/13 23:00:00+00,22:30,2019/05/14 23:00:00+00,06:15,15.5,2019/06/01 09:30
"""
LEEDS = """\
Chargepoint ID,Plug in Date,Plug in Time,Unplug Date,Unplug Time,Charge Start Date,Charge Start Time,Charge End Date,\
Charge End Time,Total kWh
1,13/05/2019,08:10:00,13/05/2019,12:40:00,13/05/2019,09:00:00,13/05/2019,10:45:00,1
2,14/05/2019,22:30:00,15/05/2019,06:15:00,15/05/2019,01:00:00,15/05/2019,03:30:00,1
"""
DFT = """\
ChargingEvent,CPID,StartDate,StartTime,EndDate,EndTime,Energy,PluginDuration
16673806,AN11719,2019-05-13,08:10:00,2019-05-13,12:40:00,10,4.5
16670986,AN01706,2019-05-14,22:30:00,NA,NA,15.5,7.75
"""
ELAAD = """\
TransactionId;ChargePoint;Connector;UTCTransactionStart;UTCTransactionStop;StartCard;ConnectedTime;ChargeTime;\
TotalEnergy;MaxPower
3261657;0b3d;2;13/05/2019 08:10;13/05/2019 12:40;fd31;4,5;1,75;10;9,818
3261657;0b3d;1;14/05/2019 22:30;15/05/2019 06:15;aa02;7,75;2,5;15,5;3,524
"""
WORKPLACE = """\
sessionId,kwhTotal,dollars,created,ended,startTime,endTime,chargeTimeHrs,weekday,distance,userId,Mon,Tues,reportedZip
1366563,10,0,0014-05-13 08:10:00,0014-05-13 12:40:00,8,12,1.75,Tue,NA,35897499,0,1,0
3075723,15.5,0.5,0014-05-14 22:30:00,0014-05-15 06:15:00,22,6,2.5,Wed,3.2,35897499,0,0,1
"""
FRENCH = """\
Identifiant borne;Date de début;Date de fin;Durée (min);Énergie consommée (Wh);Montant TTC
FR*1;13 mai 2019 à 8h10;13 mai 2019 à 12h40;270;10 000;3,20 €
FR*2;14 mai 2019 à 22h30;15 mai 2019 à 6h15;465;15 500;4,00 €
"""
ONE_DATE = """\
Date,Start time,End time,Total kWh Consumed,kWh Grid (Home),3-phase
13/05/2019,08:10,12:40,10,1,1
14/05/2019,22:30,06:15,15.5,1,1
"""
DURATION_ONLY = """\
Date,Time,Duration,Consumption
,,min,kWh
2019-05-13,0810,270,10
2019-05-14,2230,465,15.5
"""
TWO_ROW_HEADER = """\
Start,,End,,
Date,Time,Date,Time,kWh
13.05.2019,8.10,13.05.2019,12.40,10
14.05.2019,22.30,15.05.2019,6.15,15.5
"""
METER_READINGS = """\
transactionId,meterStart,meterStop,timestampStart,timestampStop
1,43000,53000,2019-05-13T08:10:00+02:00,2019-05-13T12:40:00+02:00
2,53000,68500,2019-05-14T22:30:00+02:00,2019-05-15T06:15:00+02:00
"""
UNKNOWN_NAMES = """\
kód,távozás,érkezés,mennyiség
17,2019. 05. 13. 12:40,2019. 05. 13. 8:10,"10,1"
18,2019. 05. 15. 6:15,2019. 05. 14. 22:30,"15,5"
"""
NO_HEADER = """\
2019-05-13 08:10,2019-05-13 12:40,10.1
2019-05-14 22:30,2019-05-15 06:15,15.5
"""
ACN = json.dumps(
    {
        "_meta": {"site": "garage", "min_kWh": None},
        "_items": [
            {
                "_id": "5bc9",
                "connectionTime": "Mon, 13 May 2019 15:10:00 GMT",
                "disconnectTime": "Mon, 13 May 2019 19:40:00 GMT",
                "doneChargingTime": "Mon, 13 May 2019 16:55:00 GMT",
                "kWhDelivered": 3.0,
                "timezone": "America/Los_Angeles",
                "userInputs": [{"kWhRequested": 40, "requestedDeparture": "Mon, 13 May 2019 23:00:00 GMT"}],
            },
            {
                "_id": "5bca",
                "connectionTime": "Wed, 15 May 2019 05:30:00 GMT",
                "disconnectTime": "Wed, 15 May 2019 13:15:00 GMT",
                "doneChargingTime": None,
                "kWhDelivered": 15.5,
                "timezone": "America/Los_Angeles",
                "userInputs": None,
            },
        ],
    },
    indent=2,
)
CHARGING = {
    "chargepoint": CHARGEPOINT,
    "scotland": SCOTLAND,
    "map portal": MAP_PORTAL,
    "leeds": LEEDS,
    "dft": DFT,
    "elaad": ELAAD,
    "workplace": WORKPLACE,
    "french": FRENCH,
    "one date": ONE_DATE,
    "duration only": DURATION_ONLY,
    "two-row header": TWO_ROW_HEADER,
    "meter readings": METER_READINGS,
    "unknown names": UNKNOWN_NAMES,
    "no header": NO_HEADER,
    "acn": ACN,
    "acn, cut off": ACN[: ACN.rindex("]")],
}

SACCT = """\
JobID|JobName|User|Submit|Eligible|Start|End|Elapsed|CPUTime|Timelimit|AllocCPUS|NNodes|ConsumedEnergy|State
11|sim, big|ann|2024-03-04T08:10:00|2024-03-04T09:00:00|2024-03-04T09:00:00|2024-03-07T07:00:00|2-22:00:00|\
11-16:00:00|3-00:00:00|4|1|0|COMPLETED
11.batch|batch||2024-03-04T09:00:00|2024-03-04T09:00:00|2024-03-04T09:00:00|2024-03-07T07:00:00|2-22:00:00|\
11-16:00:00||4|1|0|COMPLETED
12_3|fit|bo|2024-03-05T23:00:00|Unknown|2024-03-05T23:00:00|2024-03-05T23:45:10|45:10|01:30:20|01:00:00|2|1|0|FAILED
13|wait|bo|2024-03-05T23:00:00|Unknown|Unknown|Unknown|00:00:00|00:00:00|01:00:00|0|1|0|PENDING
14|gone|bo|2024-03-05T23:00:00|Unknown|None|2024-03-05T23:01:00|00:00:00|00:00:00|01:00:00|0|1|0|CANCELLED by 7
15|now|bo|2024-03-05T23:00:00|Unknown|2024-03-05T23:00:00|Unknown|00:10:00|00:10:00|01:00:00|1|1|0|RUNNING
"""
SWF_ROWS = """\
1 0 5 7200 4 -1 -1 4 9000 -1 1 1 1 -1 -1 -1 -1 -1
2 90000 5 60 -1 12.5 -1 2 9000 -1 1 1 1 -1 -1 -1 -1 -1 extra
3 90001 5 -1 1 -1 -1 1 9000 -1 5 1 1 -1 -1 -1 -1 -1
1 0 5 3600 4 -1 -1 4 9000 -1 2 1 1 -1 -1 -1 -1 -1
4 90002 5
"""
# Time 0 is noon in Stockholm on the day before the clocks went forward.
SWF = "; UnixStartTime: 1711796400\n; TimeZone: 3600\n; TimeZoneString: Europe/Stockholm\n;\n" + SWF_ROWS
ALL = [*CHARGING.values(), SACCT, SWF]

JOB_TABLE = "start,deadline,length,value,probability,count\n0,1,1,5.5,0.5,3\n1,3,2,1200.25,0.25,1200\n"
