<?xml version="1.0" encoding="UTF-8"?>
<LWM2M xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://www.openmobilealliance.org/tech/profiles/LWM2M.xsd">
  <Object ObjectType="MODefinition">
    <Name>Wind Display</Name>
    <Description1>What the strip shows, where its wind comes from and when it is lit. Meter Segment (26242) and State Display (26243) say how it looks. A bad write gets 4.00 with the reason, and changes nothing.</Description1>
    <ObjectID>26241</ObjectID>
    <ObjectURN>urn:oma:lwm2m:x:26241</ObjectURN>
    <LWM2MVersion>1.0</LWM2MVersion>
    <ObjectVersion>1.0</ObjectVersion>
    <MultipleInstances>Single</MultipleInstances>
    <Mandatory>Optional</Mandatory>
    <Resources>
      <Item ID="0">
        <Name>Mode</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>What the strip shows: `meter` (the wind), `manual` (Light Control's colour), `off`, or one of the states `noConnection`, `error` and `blank`.</Description>
      </Item>
      <Item ID="1">
        <Name>Pixels</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The colour of each LED before dimming, first LED first, as lower-case `#rrggbb` separated by spaces. A `*` follows the colour of an LED that blinks. The gust marker and the direction are included.</Description>
      </Item>
      <Item ID="2">
        <Name>Pixel Count</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..65535</RangeEnumeration>
        <Units></Units>
        <Description>The number of LEDs.</Description>
      </Item>
      <Item ID="3">
        <Name>Wind Input</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Float</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>kn</Units>
        <Description>The wind in knots. A written value is shown until the next reading or Age Limit.</Description>
      </Item>
      <Item ID="4">
        <Name>Poll Interval</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>1..86400</RangeEnumeration>
        <Units>s</Units>
        <Description>Time between requests to the source.</Description>
      </Item>
      <Item ID="5">
        <Name>Station Code</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The source's weather station.</Description>
      </Item>
      <Item ID="6">
        <Name>Age Limit</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>1..604800</RangeEnumeration>
        <Units>s</Units>
        <Description>With no reading this recent, the strip shows `noConnection`.</Description>
      </Item>
      <Item ID="7">
        <Name>Configuration</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The configuration's `display` block as JSON, with thresholds in its `unit`. A write replaces all of it.</Description>
      </Item>
      <Item ID="8">
        <Name>Refresh</Name>
        <Operations>E</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type></Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Asks the source now.</Description>
      </Item>
      <Item ID="9">
        <Name>Identify</Name>
        <Operations>E</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type></Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Flashes the strip briefly, to find the unit on site.</Description>
      </Item>
      <Item ID="10">
        <Name>Schedule</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>When the strip is lit, in local time, such as `Mon-Fri 08:00-20:00; Sat,Sun sunrise-sunset`. Empty means always.</Description>
      </Item>
      <Item ID="11">
        <Name>Last Error</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The latest fault in words, or empty.</Description>
      </Item>
    </Resources>
    <Description2></Description2>
  </Object>
</LWM2M>
