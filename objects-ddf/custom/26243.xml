<?xml version="1.0" encoding="UTF-8"?>
<LWM2M xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://www.openmobilealliance.org/tech/profiles/LWM2M.xsd">
  <Object ObjectType="MODefinition">
    <Name>State Display</Name>
    <Description1>What the whole strip shows in place of the meter. Instance 0 is `noConnection` (no current reading), 1 is `error` and 2 is `blank` (from start until the first reading).</Description1>
    <ObjectID>26243</ObjectID>
    <ObjectURN>urn:oma:lwm2m:x:26243</ObjectURN>
    <LWM2MVersion>1.0</LWM2MVersion>
    <ObjectVersion>1.0</ObjectVersion>
    <MultipleInstances>Multiple</MultipleInstances>
    <Mandatory>Optional</Mandatory>
    <Resources>
      <Item ID="0">
        <Name>Name</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The state: `noConnection`, `error` or `blank`.</Description>
      </Item>
      <Item ID="1">
        <Name>Colour</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Read as `#rrggbb`; written as in CSS, such as `red`.</Description>
      </Item>
      <Item ID="2">
        <Name>Action</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>`solid` or `blink`.</Description>
      </Item>
      <Item ID="3">
        <Name>Interval</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Float</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>s</Units>
        <Description>How long a blink is on, and then off.</Description>
      </Item>
    </Resources>
    <Description2></Description2>
  </Object>
</LWM2M>
