<additional>
<busStop id="near" lane="e1_0" startPos="-30" endPos="-10"/>
<busStop id="middle" lane="e2_0" startPos="130" endPos="150"/>
<busStop id="far" lane="w1_0" startPos="10" endPos="30"/>
</additional>