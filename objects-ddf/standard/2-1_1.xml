<?xml version="1.0" encoding="UTF-8"?>
<!-- IDs, names, types, operations and ranges follow the OMA LwM2M registry. The descriptions are windstrip's. -->
<LWM2M xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://www.openmobilealliance.org/tech/profiles/LWM2M.xsd">
  <Object ObjectType="MODefinition">
    <Name>LwM2M Access Control</Name>
    <Description1>What each server may do with one object instance, when there are several servers.</Description1>
    <ObjectID>2</ObjectID>
    <ObjectURN>urn:oma:lwm2m:oma:2:1.1</ObjectURN>
    <LWM2MVersion>1.0</LWM2MVersion>
    <ObjectVersion>1.1</ObjectVersion>
    <MultipleInstances>Multiple</MultipleInstances>
    <Mandatory>Optional</Mandatory>
    <Resources>
      <Item ID="0">
        <Name>Object ID</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>1..65534</RangeEnumeration>
        <Units></Units>
        <Description>The object that these rights are for.</Description>
      </Item>
      <Item ID="1">
        <Name>Object Instance ID</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..65535</RangeEnumeration>
        <Units></Units>
        <Description>The instance that these rights are for; 65535 for the right to create one.</Description>
      </Item>
      <Item ID="2">
        <Name>ACL</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..31</RangeEnumeration>
        <Units></Units>
        <Description>Rights by Short Server ID, with 0 as the default. Add 1 for read, 2 write, 4 execute, 8 delete, 16 create.</Description>
      </Item>
      <Item ID="3">
        <Name>Access Control Owner</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..65535</RangeEnumeration>
        <Units></Units>
        <Description>The server that may change these rights; 65535 leaves that to bootstrap.</Description>
      </Item>
    </Resources>
    <Description2></Description2>
  </Object>
</LWM2M>
