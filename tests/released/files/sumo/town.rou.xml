<routes>
<vType id="bus" vClass="bus" sigma="0" speedDev="0"/>
<route id="eastbound" edges="e0 e1 e2 e3">
    <stop busStop="near" duration="15"/><stop busStop="middle" duration="25"/>
</route>
<flow id="east_bus" type="bus" route="eastbound" begin="0" end="600" period="200"/>
<flow id="west_bus" type="bus" from="w3" to="w0" begin="0" end="600" period="300">
    <stop busStop="far" duration="20"/>
</flow>

<flow id="east" from="e0" to="e3" begin="0" end="600" vehsPerHour="360"/>
<flow id="west" from="w3" to="w0" begin="0" end="600" vehsPerHour="240"/>
<flow id="join" from="n1" to="e3" begin="0" end="600" vehsPerHour="120"/>
</routes>