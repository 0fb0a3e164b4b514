<?xml version="1.0" encoding="UTF-8"?>
<LWM2M xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://www.openmobilealliance.org/tech/profiles/LWM2M.xsd">
  <Object ObjectType="MODefinition">
    <Name>Meter Segment</Name>
    <Description1>A run of LEDs that fills as the wind rises through a range. Instances count from 1 in the order of the configuration file, and a server may create and delete them. A request that would leave segments overlapping or off the strip, an empty range or a bad colour gets 4.00 with the reason, and changes nothing.</Description1>
    <ObjectID>26242</ObjectID>
    <ObjectURN>urn:oma:lwm2m:x:26242</ObjectURN>
    <LWM2MVersion>1.0</LWM2MVersion>
    <ObjectVersion>1.0</ObjectVersion>
    <MultipleInstances>Multiple</MultipleInstances>
    <Mandatory>Optional</Mandatory>
    <Resources>
      <Item ID="0">
        <Name>Name</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>A label, such as `low`.</Description>
      </Item>
      <Item ID="1">
        <Name>Wind Min</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Float</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>kn</Units>
        <Description>The wind at which the first LED lights, in knots whatever the display's unit. The wind is first rounded to a whole number of that unit, or to tenths of m/s. In Beaufort, only the start of a force may be written.</Description>
      </Item>
      <Item ID="2">
        <Name>Wind Max</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Float</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>kn</Units>
        <Description>The wind at which the segment is full; greater than Wind Min, and in Beaufort the end of a force. If absent, the whole segment lights from Wind Min up.</Description>
      </Item>
      <Item ID="3">
        <Name>First LED</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..65535</RangeEnumeration>
        <Units></Units>
        <Description>Where the segment starts to fill, counted from 0. Moving a segment that has a `share` fixes all segments where they lie.</Description>
      </Item>
      <Item ID="4">
        <Name>Last LED</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..65535</RangeEnumeration>
        <Units></Units>
        <Description>Where it ends, inclusive.</Description>
      </Item>
      <Item ID="5">
        <Name>Colour</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Read as `#rrggbb`; written as in CSS, such as `red`.</Description>
      </Item>
      <Item ID="6">
        <Name>Action</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>`solid` or `blink`.</Description>
      </Item>
      <Item ID="7">
        <Name>Interval</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Float</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>s</Units>
        <Description>How long a blink is on, and then off.</Description>
      </Item>
      <Item ID="8">
        <Name>Special Condition</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>When the special colour, action and interval replace the normal ones: `ifWindBelow` (under Wind Min, when the whole segment is shown), `ifWindBetween` (from Wind Min to Wind Max, inclusive) or `ifWindGreater` (over Wind Max). Empty for never.</Description>
      </Item>
      <Item ID="9">
        <Name>Special Colour</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Colour while Special Condition holds.</Description>
      </Item>
      <Item ID="10">
        <Name>Special Action</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Action while Special Condition holds.</Description>
      </Item>
      <Item ID="11">
        <Name>Special Interval</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Float</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>s</Units>
        <Description>Interval while Special Condition holds.</Description>
      </Item>
    </Resources>
    <Description2></Description2>
  </Object>
</LWM2M>
