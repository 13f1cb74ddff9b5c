<rts.PhysicalGameState width="9" height="8">
  <terrain>000000000000001111000010000000000000000000000000010000111100000000000000</terrain>
  <players>
    <rts.Player ID="0" resources="5"/>
    <rts.Player ID="1" resources="5"/>
  </players>
  <units>
    <rts.units.Unit ID="0" type="Resource" player="-1" x="0" y="0" hitpoints="1" resources="30"/>
    <rts.units.Unit ID="1" type="Resource" player="-1" x="1" y="0" hitpoints="1" resources="20"/>
    <rts.units.Unit ID="2" type="Resource" player="-1" x="7" y="7" hitpoints="1" resources="20"/>
    <rts.units.Unit ID="3" type="Resource" player="-1" x="8" y="7" hitpoints="1" resources="30"/>
    <rts.units.Unit ID="4" type="Base" player="0" x="1" y="2" hitpoints="10" resources="0"/>
    <rts.units.Unit ID="5" type="Base" player="1" x="7" y="5" hitpoints="10" resources="0"/>
    <rts.units.Unit ID="6" type="Worker" player="0" x="0" y="1" hitpoints="1" resources="0"/>
    <rts.units.Unit ID="7" type="Worker" player="1" x="8" y="6" hitpoints="1" resources="0"/>
  </units>
</rts.PhysicalGameState>
