<?xml version="1.0" encoding="UTF-8"?>
<LWM2M xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://www.openmobilealliance.org/tech/profiles/LWM2M.xsd">
  <Object ObjectType="MODefinition">
    <Name>Unit Settings</Name>
    <Description1>Every setting that a server may change, in the keys of the configuration file. A change that could blind the unit or cut it off is on trial, and is undone unless it works.</Description1>
    <ObjectID>26244</ObjectID>
    <ObjectURN>urn:oma:lwm2m:x:26244</ObjectURN>
    <LWM2MVersion>1.0</LWM2MVersion>
    <ObjectVersion>1.0</ObjectVersion>
    <MultipleInstances>Single</MultipleInstances>
    <Mandatory>Optional</Mandatory>
    <Resources>
      <Item ID="0">
        <Name>Settings</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>JSON. A Write is a merge patch (RFC 7386) in which `null` returns a key to the file's value. A Read gives what is in force, with `***` for each secret; written back, that keeps the secret.</Description>
      </Item>
      <Item ID="1">
        <Name>State</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>`settled`, `trial` or `reverted`.</Description>
      </Item>
      <Item ID="2">
        <Name>Reason</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Why the last change was undone, and which later changes went with it. It also names the settings that are not in force because their secrets cannot be read.</Description>
      </Item>
      <Item ID="3">
        <Name>Wind Source</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The `wind.source` in force.</Description>
      </Item>
    </Resources>
    <Description2></Description2>
  </Object>
</LWM2M>
