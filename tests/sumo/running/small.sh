#!/bin/bash
# Builds small scenarios as DIR/NAME/c.sumocfg: `small.sh DIR`. Needs netgenerate and netconvert.
set -e
top=$(mkdir -p "$1" && cd "$1" && pwd)
scenario() {  # NAME, then further options for its configuration
  mkdir -p "$top/$1" && cd "$top/$1" && echo '<additional/>' > t.add.xml
  echo "<configuration><net-file value=\"n.net.xml\"/><route-files value=\"r.rou.xml\"/><additional-files value=\"t.add.xml\"/>
<collision.check-junctions value=\"true\"/><collision.action value=\"warn\"/>$2</configuration>" > c.sumocfg
}
cross() { netgenerate --grid --grid.number 1 --grid.attach-length 300 --tls.set A0 --no-turnarounds -o n.net.xml "$@" >/dev/null; }
convert() { netconvert -n n.nod.xml -e n.edg.xml --no-turnarounds -o n.net.xml "$@" >/dev/null; }
connect() {  # TURN:LANE[:ATTRIBUTES] ... on every arm of a cross; TURN is right, ahead or left
  { echo '<connections>'
    for arms in top0:left0:bottom0:right0 right0:top0:left0:bottom0 bottom0:right0:top0:left0 left0:bottom0:right0:top0; do IFS=: read -r arm right ahead left <<<"$arms"
      for each; do IFS=: read -r turn lane more <<<"$each"
        echo "<connection from=\"${arm}A0\" to=\"A0${!turn}\" fromLane=\"$lane\" toLane=\"$lane\" $more/>"; done
    done; echo '</connections>'; } > n.con.xml
  convert -x n.con.xml
}
program() {  # SIGNAL TYPE SECONDS:STATE[:ATTRIBUTES] ...
  { echo "<additional><tlLogic id=\"$1\" programID=\"x\" type=\"$2\">"; shift 2
    for phase; do IFS=: read -r seconds state more <<<"$phase"; echo "<phase duration=\"$seconds\" state=\"$state\" $more/>"; done
    echo '</tlLogic></additional>'; } > t.add.xml
}
flows() {  # FROM:TO:VEHICLES-AN-HOUR ...; $also holds further elements
  { echo "<routes>$also"
    for flow; do IFS=: read -r from to rate <<<"$flow"
      echo "<flow id=\"$from$to\" from=\"$from\" to=\"$to\" end=\"900\" probability=\"$(awk "BEGIN{print $rate/3600}")\" departLane=\"best\" departSpeed=\"max\"/>"
    done; echo '</routes>'; } > r.rou.xml
}
two_roads() { flows "left0A0:A0right0:$1" "top0A0:A0bottom0:${2:-$1}"; }

scenario level-crossing
echo '<nodes><node id="w" x="-600" y="0"/><node id="X" x="-300" y="0" type="rail_crossing"/><node id="J" x="0" y="0" type="traffic_light"/>
<node id="e" x="300" y="0"/><node id="n" x="0" y="300"/><node id="s" x="0" y="-300"/><node id="rn" x="-300" y="900"/><node id="rs" x="-300" y="-900"/></nodes>' > n.nod.xml
echo '<edges><edge id="wX" from="w" to="X"/><edge id="XJ" from="X" to="J"/><edge id="Je" from="J" to="e"/><edge id="nJ" from="n" to="J"/><edge id="Js" from="J" to="s"/>
<edge id="t1" from="rn" to="X" allow="rail" speed="25"/><edge id="t2" from="X" to="rs" allow="rail" speed="25"/></edges>' > n.edg.xml
convert
also='<vType id="train" vClass="rail" length="150"/><flow id="t" type="train" from="t1" to="t2" end="900" period="120" departSpeed="max"/>' flows wX:Je:540 nJ:Js:360

scenario free-turn; cross; two_roads 430
program A0 static 30:gGgrrrGGgrrr 3:gyyrrryyyrrr 4:grrrrrrrrrrr 30:grrGGgrrrGGg 3:grryyyrrryyy 4:grrrrrrrrrrr

scenario red-amber; cross; two_roads 430
program A0 static 30:GGgrrrGGgrrr 3:yyyrrryyyrrr 3:rrrrrrrrrrrr 1:rrruuurrruuu 30:rrrGGgrrrGGg 3:rrryyyrrryyy 3:rrrrrrrrrrrr 1:uuurrruuurrr

scenario min-duration; cross; two_roads 430
program A0 actuated '30:GGgrrrGGgrrr:minDur="25" maxDur="50"' 3:yyyrrryyyrrr '30:rrrGGgrrrGGg:minDur="25" maxDur="50"' 3:rrryyyrrryyy

scenario crossings
cross -L 3 --sidewalks.guess --crossings.guess --tls.crossing-clearance.time 16 --tls.crossing-min.time 7 --tls.left-green.time 0
also='<personFlow id="p" end="900" probability="0.08" departPos="270"><walk from="left0A0" to="A0right0" arrivalPos="20"/></personFlow>
<personFlow id="q" end="900" probability="0.08" departPos="270"><walk from="top0A0" to="A0bottom0" arrivalPos="20"/></personFlow>' two_roads 900

scenario mid-block
echo '<nodes><node id="w" x="-200" y="0"/><node id="P" x="0" y="0" type="traffic_light"/><node id="e" x="200" y="0"/></nodes>' > n.nod.xml
{ echo '<edges>'; for e in wP Pe eP Pw; do echo "<edge id=\"$e\" from=\"${e:0:1}\" to=\"${e:1}\" numLanes=\"2\" sidewalkWidth=\"2\"/>"; done; echo '</edges>'; } > n.edg.xml
echo '<connections><crossing node="P" edges="wP Pw"/></connections>' > n.con.xml
convert -x n.con.xml
program P static 30:GGGGr 3:yyyyr 1:rrrrr 8:rrrrG 12:rrrrr
also='<personFlow id="p" end="900" probability="0.1" departPos="180"><walk from="wP" to="Pw" arrivalPos="10"/></personFlow>' flows wP:Pe:720 eP:Pw:720

scenario protected-lefts; cross -L 2 --plain-output-prefix n
{ echo '<connections>'
  for arms in top0:left0:bottom0:right0 right0:top0:left0:bottom0 bottom0:right0:top0:left0 left0:bottom0:right0:top0; do IFS=: read -r arm right ahead left <<<"$arms"
    for to in "$right:0" "$ahead:0" "$left:1"; do echo "<connection from=\"${arm}A0\" to=\"A0${to%:*}\" fromLane=\"${to#*:}\" toLane=\"${to#*:}\"/>"; done
  done; echo '</connections>'; } > n.con.xml
convert -x n.con.xml
program A0 static 44:GGrrrrGGrrrr 3:yyrrrryyrrrr 19:rrGrrrrrGrrr 3:rryrrrrryrrr 16:rrrGGrrrrGGr 3:rrryyrrrryyr 7:rrrrrGrrrrrG 3:rrrrryrrrrry
flows top0A0:A0bottom0:650 bottom0A0:A0top0:650 top0A0:A0right0:250 bottom0A0:A0left0:250 left0A0:A0right0:200 right0A0:A0left0:200 left0A0:A0top0:60 right0A0:A0bottom0:60

scenario surprise '<end value="1500"/>'; cp ../protected-lefts/{n.net.xml,t.add.xml} .; two_roads 360
echo '<routes><trip id="left" from="top0A0" to="A0right0" depart="60" departLane="best"/></routes>' > extra.rou.xml

scenario nema; cross -L 2 --turn-lanes 1 --turn-lanes.length 80 --tls.default-type NEMA
flows left0A0:A0right0:540 right0A0:A0left0:540 top0A0:A0bottom0:360 bottom0A0:A0top0:360 left0A0:A0top0:110 right0A0:A0bottom0:110 top0A0:A0right0:110 bottom0A0:A0left0:110

scenario cycle-lane; cross --bikelanes.guess --default.bikelane-width 2
also='<vType id="bike" vClass="bicycle"/><flow id="k" type="bike" from="left0A0" to="A0right0" end="900" vehsPerHour="20"/>' two_roads 800 400

scenario zones; cross
echo '<additional><taz id="W" edges="left0A0"/><taz id="E" edges="A0right0"/></additional>' > t.add.xml
also='<flow id="z" fromTaz="W" toTaz="E" end="900" number="90"/>' flows top0A0:A0bottom0:300

scenario own-outputs; cross; echo "the user's file" > conflicts.xml
also='<vType id="DEFAULT_VEHTYPE"><param key="has.ssm.device" value="true"/><param key="device.ssm.file" value="conflicts.xml"/></vType>' two_roads 360

# A leading left. No `g` left turns yellow while the through traffic that it yields to stays `G`.
scenario yellow-trap; cross -L 2 --plain-output-prefix n; connect right:0 ahead:0 left:1
program A0 static 10:GGGrrrrrrrrr 3:GGyrrrrrrrrr 2:GGrrrrrrrrrr \
  30:GGgrrrGGgrrr 3:yyyrrryyyrrr 2:rrrrrrrrrrrr 20:rrrGGgrrrGGg 3:rrryyyrrryyy 2:rrrrrrrrrrrr
flows top0A0:A0bottom0:400 bottom0A0:A0top0:600 top0A0:A0right0:300 bottom0A0:A0left0:100 left0A0:A0right0:80 right0A0:A0left0:80

# People walk alone for 6 s before the turning cars get their green, on every walk.
scenario head-start; cross --sidewalks.guess --crossings.guess; lead=6
program A0 static $lead:rrrrrrrrrrrrrGrG 6:gGgrrrgGgrrrrGrG 14:gGgrrrgGgrrrrrrr 3:yyyrrryyyrrrrrrr 2:rrrrrrrrrrrrrrrr \
  $lead:rrrrrrrrrrrrGrGr 6:rrrgGgrrrgGgGrGr 14:rrrgGgrrrgGgrrrr 3:rrryyyrrryyyrrrr 2:rrrrrrrrrrrrrrrr
also='<personFlow id="p" end="900" probability="0.1" departPos="270"><walk from="left0A0" to="A0right0" arrivalPos="20"/></personFlow>
<personFlow id="q" end="900" probability="0.1" departPos="270"><walk from="top0A0" to="A0bottom0" arrivalPos="20"/></personFlow>' \
  flows left0A0:A0right0:200 left0A0:A0bottom0:150 top0A0:A0bottom0:200 top0A0:A0left0:150

# One signal over two junctions. A run that locks says so.
scenario dual-carriageway; y=12
echo "<nodes><node id=\"a\" x=\"-300\" y=\"$y\"/><node id=\"A\" x=\"0\" y=\"$y\" type=\"traffic_light\"/><node id=\"b\" x=\"300\" y=\"$y\"/><node id=\"n\" x=\"0\" y=\"300\"/>
<node id=\"c\" x=\"-300\" y=\"-$y\"/><node id=\"B\" x=\"0\" y=\"-$y\" type=\"traffic_light\"/><node id=\"d\" x=\"300\" y=\"-$y\"/><node id=\"s\" x=\"0\" y=\"-300\"/></nodes>" > n.nod.xml
{ echo '<edges>'; for e in bA Aa cB Bd; do echo "<edge id=\"$e\" from=\"${e:0:1}\" to=\"${e:1}\" numLanes=\"2\" priority=\"3\"/>"; done
  for e in nA An AB BA Bs sB; do echo "<edge id=\"$e\" from=\"${e:0:1}\" to=\"${e:1}\"/>"; done; echo '</edges>'; } > n.edg.xml
convert --tls.join --tls.join-dist 30
flows bA:Aa:600 cB:Bd:600 nA:Bs:150 sB:An:150 bA:Bs:60 cB:An:60 nA:Bd:50 sB:Aa:50

# Cyclists who wait at their second stop line (linkIndex2) block nobody, so they do not lengthen the all-red.
scenario two-stage-turn; cross --bikelanes.guess --default.bikelane-width 2 --plain-output-prefix n
connect right:1 right:0 ahead:1 ahead:0 left:1 'left:0:indirect="true"'
also="<vType id=\"bike\" vClass=\"bicycle\"/><flow id=\"k\" type=\"bike\" from=\"left0A0\" to=\"A0top0\" end=\"900\" probability=\"0.03\"/>
<flow id=\"l\" type=\"bike\" from=\"top0A0\" to=\"A0right0\" end=\"900\" probability=\"0.03\"/>" \
  flows left0A0:A0right0:400 right0A0:A0left0:400 top0A0:A0bottom0:200 bottom0A0:A0top0:200

# One car is parked between two peaks. The run covers the second peak too.
scenario parked; cross; second=3000
echo '<additional><parkingArea id="lot" lane="A0right0_0" startPos="100" endPos="140" roadsideCapacity="4"/></additional>' > t.add.xml
{ echo "<routes><trip id=\"commuter\" from=\"left0A0\" to=\"A0right0\" depart=\"0\"><stop parkingArea=\"lot\" until=\"$((second + 500))\"/></trip>"
  for begin in 0 $second; do for road in left0A0:A0right0 top0A0:A0bottom0; do
    echo "<flow id=\"${road%:*}$begin\" from=\"${road%:*}\" to=\"${road#*:}\" begin=\"$begin\" end=\"$((begin + 600))\" probability=\"0.08\"/>"
  done; done; echo '</routes>'; } > r.rou.xml

# Vehicles that SUMO discards still count: every policy has the same total, and the loss is reported.
scenario discarded "<max-depart-delay value=\"10\"/><end value=\"1200\"/>"; cross; two_roads 1300

# A wait for a bus is no wait at a crossing: the longest wait under the own program is about 45 s.
scenario riders; cross
echo '<additional><busStop id="in" lane="left0A0_0" startPos="250" endPos="270"/><busStop id="out" lane="A0right0_0" startPos="100" endPos="120"/></additional>' > t.add.xml
also="<vType id=\"bus\" vClass=\"bus\"/><flow id=\"b\" type=\"bus\" line=\"7\" from=\"left0A0\" to=\"A0right0\" end=\"901\" period=\"150\"><stop busStop=\"in\" duration=\"20\"/><stop busStop=\"out\" duration=\"20\"/></flow>
<personFlow id=\"p\" end=\"600\" period=\"60\" departPos=\"260\"><ride from=\"left0A0\" busStop=\"out\" lines=\"7\"/></personFlow>" two_roads 300

# These two options change the traffic. `sumo import` and `sumo run` warn of them in the terminal.
scenario saved-state; cross; two_roads 500; at=20
sumo -c c.sumocfg --save-state.times $at --save-state.files state.xml --end $((at + 1)) --no-step-log
scenario saved-state "<load-state value=\"state.xml\"/><begin value=\"$at\"/>"

scenario mesoscopic '<mesosim value="true"/><meso-junction-control value="true"/>'; cross; two_roads 400
