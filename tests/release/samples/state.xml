<rts.GameState time="603">
  <rts.PhysicalGameState width="8" height="8">
    <terrain>0000000000000000000000000000000000000000000000000000000000000000</terrain>
    <players>
      <rts.Player ID="0" resources="5"/>
      <rts.Player ID="1" resources="12"/>
    </players>
    <units>
      <rts.units.Unit ID="0" type="Resource" player="-1" x="0" y="0" hitpoints="1" resources="7"/>
      <rts.units.Unit ID="1" type="Resource" player="-1" x="1" y="0" hitpoints="1" resources="18"/>
      <rts.units.Unit ID="2" type="Resource" player="-1" x="2" y="0" hitpoints="1" resources="10"/>
      <rts.units.Unit ID="3" type="Resource" player="-1" x="3" y="0" hitpoints="1" resources="17"/>
      <rts.units.Unit ID="4" type="Resource" player="-1" x="4" y="0" hitpoints="1" resources="12"/>
      <rts.units.Unit ID="5" type="Resource" player="-1" x="3" y="7" hitpoints="1" resources="10"/>
      <rts.units.Unit ID="6" type="Resource" player="-1" x="4" y="7" hitpoints="1" resources="16"/>
      <rts.units.Unit ID="7" type="Resource" player="-1" x="5" y="7" hitpoints="1" resources="6"/>
      <rts.units.Unit ID="8" type="Resource" player="-1" x="6" y="7" hitpoints="1" resources="18"/>
      <rts.units.Unit ID="9" type="Resource" player="-1" x="7" y="7" hitpoints="1" resources="2"/>
      <rts.units.Unit ID="10" type="Base" player="0" x="0" y="2" hitpoints="8" resources="0"/>
      <rts.units.Unit ID="11" type="Base" player="0" x="2" y="2" hitpoints="2" resources="0"/>
      <rts.units.Unit ID="12" type="Base" player="0" x="4" y="2" hitpoints="4" resources="0"/>
      <rts.units.Unit ID="13" type="Base" player="1" x="3" y="5" hitpoints="7" resources="0"/>
      <rts.units.Unit ID="14" type="Base" player="1" x="5" y="5" hitpoints="10" resources="0"/>
      <rts.units.Unit ID="15" type="Base" player="1" x="7" y="5" hitpoints="10" resources="0"/>
      <rts.units.Unit ID="18" type="Worker" player="0" x="5" y="2" hitpoints="1" resources="1"/>
      <rts.units.Unit ID="20" type="Worker" player="1" x="3" y="6" hitpoints="1" resources="0"/>
      <rts.units.Unit ID="21" type="Worker" player="1" x="7" y="6" hitpoints="1" resources="0"/>
      <rts.units.Unit ID="27" type="Worker" player="1" x="5" y="6" hitpoints="1" resources="0"/>
      <rts.units.Unit ID="37" type="Worker" player="1" x="4" y="6" hitpoints="1" resources="1"/>
      <rts.units.Unit ID="39" type="Worker" player="1" x="6" y="5" hitpoints="1" resources="0"/>
      <rts.units.Unit ID="48" type="Worker" player="0" x="2" y="1" hitpoints="1" resources="0"/>
      <rts.units.Unit ID="53" type="Worker" player="1" x="7" y="3" hitpoints="1" resources="0"/>
      <rts.units.Unit ID="57" type="Barracks" player="1" x="2" y="6" hitpoints="1" resources="0"/>
      <rts.units.Unit ID="59" type="Worker" player="1" x="3" y="3" hitpoints="1" resources="0"/>
      <rts.units.Unit ID="52" type="Worker" player="0" x="3" y="1" hitpoints="1" resources="1"/>
      <rts.units.Unit ID="56" type="Barracks" player="0" x="1" y="1" hitpoints="4" resources="0"/>
      <rts.units.Unit ID="67" type="Worker" player="1" x="0" y="6" hitpoints="1" resources="0"/>
      <rts.units.Unit ID="69" type="Worker" player="1" x="4" y="4" hitpoints="1" resources="0"/>
      <rts.units.Unit ID="75" type="Worker" player="1" x="7" y="4" hitpoints="1" resources="0"/>
      <rts.units.Unit ID="77" type="Barracks" player="1" x="6" y="6" hitpoints="4" resources="0"/>
      <rts.units.Unit ID="70" type="Light" player="0" x="1" y="3" hitpoints="3" resources="0"/>
      <rts.units.Unit ID="79" type="Light" player="1" x="1" y="5" hitpoints="4" resources="0"/>
      <rts.units.Unit ID="74" type="Worker" player="0" x="0" y="3" hitpoints="1" resources="0"/>
    </units>
  </rts.PhysicalGameState>
  <actions>
    <unitAction ID="39" time="530">
      <UnitAction type="4" parameter="0" unitType="Barracks"/>
    </unitAction>
    <unitAction ID="12" time="560">
      <UnitAction type="4" parameter="3" unitType="Worker"/>
    </unitAction>
    <unitAction ID="14" time="560">
      <UnitAction type="4" parameter="3" unitType="Worker"/>
    </unitAction>
    <unitAction ID="56" time="570">
      <UnitAction type="4" parameter="3" unitType="Ranged"/>
    </unitAction>
    <unitAction ID="57" time="580">
      <UnitAction type="4" parameter="3" unitType="Ranged"/>
    </unitAction>
    <unitAction ID="11" time="590">
      <UnitAction type="4" parameter="2" unitType="Worker"/>
    </unitAction>
    <unitAction ID="48" time="590">
      <UnitAction type="2" parameter="0"/>
    </unitAction>
    <unitAction ID="20" time="590">
      <UnitAction type="2" parameter="2"/>
    </unitAction>
    <unitAction ID="74" time="595">
      <UnitAction type="0" parameter="10"/>
    </unitAction>
    <unitAction ID="59" time="595">
      <UnitAction type="0" parameter="10"/>
    </unitAction>
    <unitAction ID="70" time="598">
      <UnitAction type="0" parameter="10"/>
    </unitAction>
    <unitAction ID="79" time="598">
      <UnitAction type="0" parameter="10"/>
    </unitAction>
    <unitAction ID="10" time="600">
      <UnitAction type="4" parameter="1" unitType="Worker"/>
    </unitAction>
    <unitAction ID="18" time="600">
      <UnitAction type="3" parameter="3"/>
    </unitAction>
    <unitAction ID="52" time="600">
      <UnitAction type="1" parameter="1"/>
    </unitAction>
    <unitAction ID="13" time="600">
      <UnitAction type="0" parameter="10"/>
    </unitAction>
    <unitAction ID="15" time="600">
      <UnitAction type="0" parameter="10"/>
    </unitAction>
    <unitAction ID="21" time="600">
      <UnitAction type="2" parameter="2"/>
    </unitAction>
    <unitAction ID="27" time="600">
      <UnitAction type="2" parameter="2"/>
    </unitAction>
    <unitAction ID="37" time="600">
      <UnitAction type="0" parameter="10"/>
    </unitAction>
    <unitAction ID="53" time="600">
      <UnitAction type="0" parameter="10"/>
    </unitAction>
    <unitAction ID="67" time="600">
      <UnitAction type="1" parameter="0"/>
    </unitAction>
    <unitAction ID="69" time="600">
      <UnitAction type="0" parameter="10"/>
    </unitAction>
    <unitAction ID="75" time="600">
      <UnitAction type="0" parameter="10"/>
    </unitAction>
    <unitAction ID="77" time="600">
      <UnitAction type="0" parameter="10"/>
    </unitAction>
  </actions>
</rts.GameState>
